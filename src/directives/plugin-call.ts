import { Problem, type Span } from './diagnostic.js';

export type PluginOptions = Readonly<Record<string, string | number | boolean>>;

const OPTION = /\s+([A-Za-z_][\w-]*)=("[^"]*"|'[^']*'|[^\s"']*)(?=\s|$)/y;

/** `./plugin.js key=value other="two words"`. The module's own name may hold spaces. */
export function readPluginCall({ text, offset }: Span): { module: string; options: PluginOptions } {
  const start = /(?<!\s)\s+[A-Za-z_][\w-]*=/.exec(text)?.index ?? text.length;
  const options = new Map<string, PluginOptions[string]>();
  for (let at = start; at < text.length; at = OPTION.lastIndex) {
    OPTION.lastIndex = at;
    const [, name, value = ''] = OPTION.exec(text) ?? [];
    const rest = text.slice(at).trimStart();
    const span = { text: rest, offset: offset + text.length - rest.length };
    if (!name)
      throw new Problem("a plugin's option cannot be read", 'write it like key=value, or key="two words"', span);
    options.set(name, valueIn(value));
  }
  return { module: text.slice(0, start), options: Object.fromEntries(options) };
}

function valueIn(text: string): PluginOptions[string] {
  if (/^["']/.test(text)) return text.slice(1, -1);
  if (text === 'true' || text === 'false') return text === 'true';
  return /^-?\d/.test(text) && String(Number(text)) === text ? Number(text) : text;
}
