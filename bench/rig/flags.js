import { parseArgs } from 'node:util';

/** Reads the command line. `counts` maps each numeric flag to its default, `lists` each list to what it may hold. */
export function readFlags(usage, counts, lists) {
  const names = [...Object.keys(counts), ...Object.keys(lists)];
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string' }]));
  try {
    const { values } = parseArgs({ options: { ...options, help: { type: 'boolean', short: 'h' } } });
    if (values.help) {
      console.log(usage);
      process.exit(0);
    }
    const read = (name) => (name in lists ? listOf(name, values[name], lists[name]) : countOf(name, values[name]));
    return Object.fromEntries(names.map((name) => [name, name in values ? read(name) : (counts[name] ?? lists[name])]));
  } catch (error) {
    console.error(`${error.message}\n\n${usage}`);
    return process.exit(2);
  }
}

function countOf(name, text) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} takes a whole number above 0, not "${text}"`);
  return Number(text);
}

function listOf(name, text, known) {
  const words = text.split(',');
  const unknown = words.find((word) => !known.includes(word));
  if (unknown !== undefined) throw new Error(`--${name} does not know "${unknown}"`);
  return known.filter((word) => words.includes(word));
}
