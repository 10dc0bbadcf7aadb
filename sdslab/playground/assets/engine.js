// The page's side of the worker. A static host cannot share memory with it, so Stop replaces it.
"use strict";

const GRACE_MS = 700;
const absolute = (url) => new URL(url, location.href).href;

class Engine {
  // `onState` hears "loading", "ready", or "unloadable" with a sentence.
  constructor(site, onState) {
    // `job` is the run that is wanted, and `sent` the one that the worker is busy with.
    Object.assign(this, { site, onState, job: null, sent: null });
    this.start();
  }

  start() {
    this.worker?.terminate();
    this.sent = null;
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
      return this.fail(`Python could not be loaded from ${unloadable} (${reason}), so nothing can run. ${advice}`);
    }
    // What an earlier run left behind may be to blame for a crash, so a new Python gets one try.
    const triesAgain = crash && this.isUsed;
    if (ready) this.enter("ready");
    else if (this.sent === this.job && !triesAgain) this.finish(crash ? { error: `Python stopped, and is being restarted: ${crash}` } : JSON.parse(result));
    this.isUsed = Boolean(result);
    this.sent = null;
    crash ? this.start() : this.send();
  }

  finish(result) {
    const { job } = this;
    this.job = null;
    job?.resolve(result);
  }

  send() {
    if (this.job && !this.sent && this.state === "ready") this.worker.postMessage({ request: (this.sent = this.job).request });
  }

  // Resolves to the result, or to null if it was stopped or cannot run.
  run(work) {
    this.stop();
    return new Promise((resolve) => {
      this.job = { request: JSON.stringify(work), resolve };
      this.state === "unloadable" ? this.start() : this.send();
    });
  }

  // A new Python takes seconds, so a run that is about to end by itself is left to do so.
  stop() {
    const { sent } = this;
    this.finish(null);
    if (sent) setTimeout(() => this.sent === sent && this.start(), GRACE_MS);
  }
}
