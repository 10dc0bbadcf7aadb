// Python, away from the page's thread. The first message says what to load; the rest are requests.
let answer;

async function load({ python, archive }) {
  let source = python;
  try {
    const code = fetch(archive).then((response) => (response.ok ? response.arrayBuffer() : null), () => null);
    // Pyodide waits for ever for a WebAssembly file that does not come, so that is asked for first.
    const binary = await fetch(new URL("pyodide.asm.wasm", python));
    if (!binary.ok) throw new Error(`the server answered ${binary.status}`);
    await binary.arrayBuffer();
    const { loadPyodide } = await import(python);
    const pyodide = await loadPyodide({ indexURL: new URL(".", python).href });
    source = archive;
    if (!(await code)) throw new Error("the file cannot be fetched");
    pyodide.unpackArchive(await code, "zip");
    const engine = pyodide.pyimport("sdslab.playground.engine");
    engine.warm_up();
    answer = engine.answer;
    postMessage({ ready: true });
  } catch (error) {
    postMessage({ unloadable: source, reason: lastLine(error) });
  }
}

const lastLine = (error) => String(error.message ?? error).trim().split("\n").at(-1);

onmessage = ({ data }) => {
  if (data.python) return load(data);
  try {
    postMessage({ result: answer(data.request) });
  } catch (error) {
    postMessage({ crash: lastLine(error) });
  }
};
