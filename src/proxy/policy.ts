import { OWN_PATH } from './client.js';

// Any of these switches 'unsafe-inline' off.
const STRICT_SOURCE = /^'(nonce-|sha\d+-|strict-dynamic)/i;

/** A Content-Security-Policy that also admits spotter's script and its socket, and is otherwise the same. */
export function admitting(header: string, host: string, nonce: string): string {
  // A policy has no way to write an IPv6 address.
  const own = (scheme: string) => (host.startsWith('[') ? "'self'" : `${scheme}://${host}${OWN_PATH}`);
  const widen = (policy: string) => {
    const directives = policy
      .split(';')
      .filter((text) => text.trim() !== '')
      .map((text) => text.trim().split(/\s+/));
    add(directives, ['script-src-elem', 'script-src'], (sources) =>
      sources.some((source) => STRICT_SOURCE.test(source)) ? `'nonce-${nonce}'` : own('http'),
    );
    add(directives, ['connect-src'], () => own('ws'));
    return directives.map((words) => words.join(' ')).join('; ');
  };
  return header.split(',').map(widen).join(', ');
}

/** To the first of the named directives that is there, or else to a copy of `default-src`. */
function add(directives: string[][], names: string[], sourceFor: (sources: string[]) => string): void {
  const find = (name: string) => directives.find(([own]) => own?.toLowerCase() === name);
  const named = names.map(find).find(Boolean);
  const sources = (named ?? find('default-src'))?.slice(1).filter((source) => source.toLowerCase() !== "'none'");
  if (!sources) return;
  if (named) named.splice(1, Infinity, ...sources, sourceFor(sources));
  else directives.push([names.at(-1) ?? '', ...sources, sourceFor(sources)]);
}
