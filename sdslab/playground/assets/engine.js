// The page's side of the worker. A static host cannot share memory with it, so Stop replaces it.
"use strict";

const absolute = (url) => new URL(url, location.href).href;

class Engine {
  // `onState` hears "loading", "ready", or "unloadable" with a sentence.
  constructor(site, onState) {
    Object.assign(this, { site, onState, job: null });
    this.start();
  }

  start() {
    this.worker?.terminate();
    if (location.protocol === "file:") {
      return this.fail("A browser will not run Python for a page that is opened as a file. Put this folder on a web host, or run “python -m http.server” in it.");
    }
    this.enter("loading");
    this.worker = new Worker(this.site.worker, { type: "module" });
    this.worker.onerror = () => this.fail(`${absolute(this.site.worker)} could not be loaded.`);
    this.worker.onmessage = ({ data }) => this.hear(data);
    this.worker.postMessage({ python: absolute(this.site.python), archive: absolute(this.site.archive) });
  }

  enter(state, problem) {
    this.state = state;
    this.onState(state, problem);
  }

  fail(problem) {
    this.enter("unloadable", problem);
    this.finish(null);
  }

  hear({ ready, unloadable, reason, result, crash }) {
    if (unloadable) {
      const advice = "Check the network and press Run again. For a room without one, make the site with “sdslab playground --runtime DIR”.";
      this.fail(`Python could not be loaded from ${unloadable} (${reason}), so nothing can run. ${advice}`);
    } else if (ready) {
      this.enter("ready");
      if (this.job) this.worker.postMessage({ request: this.job.request });
    } else if (crash) {
      this.finish({ error: `Python stopped, and is being restarted: ${crash}` });
      this.start();
    } else this.finish(JSON.parse(result));
  }

  finish(result) {
    const { job } = this;
    this.job = null;
    job?.resolve(result);
  }

  // Resolves to the result, or to null if it was stopped or cannot run.
  run(work) {
    this.stop();
    return new Promise((resolve) => {
      this.job = { request: JSON.stringify(work), resolve };
      if (this.state === "ready") this.worker.postMessage({ request: this.job.request });
      else if (this.state === "unloadable") this.start();
    });
  }

  stop() {
    const isBusy = this.job && this.state === "ready";
    this.finish(null);
    if (isBusy) this.start();
  }
}
