import { api } from './api.js';

const CTRL_C_EVENT = 0;
const MOST_CLIENTS = 4096;

const c = api();
c.freeConsole();

// A console that has one of the `spared` is left alone: spotter's own, and those that have had their Ctrl-C.
process.on('message', ({ pids, spared }: { pids: number[]; spared: number[] }) => {
  const reached: number[] = [];
  for (const pid of pids) {
    if (reached.includes(pid) || !c.attachConsole(pid)) continue;
    // Or the helper would end too.
    c.setCtrlHandler(null, 1);
    const list = new Uint32Array(MOST_CLIENTS);
    // The helper is a client too, and would make the next console look like one that has had its Ctrl-C.
    const clients = [...list.subarray(0, c.consoleClients(list, list.length))].filter((one) => one !== process.pid);
    const pressed = !clients.some((client) => spared.includes(client)) && c.sendCtrlEvent(CTRL_C_EVENT, 0);
    if (pressed) reached.push(...clients);
    c.freeConsole();
  }
  process.send?.(reached);
});
