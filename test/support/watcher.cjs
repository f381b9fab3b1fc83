// A tool that watches by itself: `watcher.cjs SECONDS NEEDS`. Each round joins src/ and the needed groups' outputs.
const fs = require('node:fs');

const [seconds = '0', needs = ''] = process.argv.slice(2);
const others = needs.split(' ').filter(Boolean);
const isUsed = (name) => !name.startsWith('.') && !name.endsWith('.txt');
const read = (path) => (fs.existsSync(path) ? fs.readFileSync(path, 'utf8').trim() : '');
const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, seconds * 1000);

function round() {
  console.log('BUSY');
  pause();
  let text;
  try {
    const own = fs.readdirSync('src').filter(isUsed).sort();
    text = [...own.map((name) => read(`src/${name}`)), ...others.map((one) => `(${read(`../${one}/out/all`)})`)].join(
      '',
    );
  } catch {
    text = 'bad';
  }
  pause();
  if (text.includes('exit')) process.exit();
  if (text.includes('bad')) return console.log(`${text}\nFAILED`);
  fs.mkdirSync('out', { recursive: true });
  fs.writeFileSync('out/all', `${text}\n`);
  console.log('PASSED');
}

let timer;
for (const folder of ['src', ...others.map((one) => `../${one}/out`)]) {
  fs.watch(folder, (_, name) => {
    if (!isUsed(name)) return;
    clearTimeout(timer);
    timer = setTimeout(round, Number(process.env.REACT_MS ?? 20));
  });
}
round();
