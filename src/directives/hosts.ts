import { domainToASCII } from 'node:url';
import { Problem, type Span } from './diagnostic.js';
import { wordsOf } from './options-text.js';

const HOST_NAME = /^((\*\.)?[\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/;

/** The names of `hosts=`, as a browser spells them. `.shop.test` is Vite's way to write `shop.test *.shop.test`. */
export function readHosts(value: Span | undefined): string[] {
  const words = (value ? wordsOf(value) : []).flatMap(({ text }) => text.split(/\s+/)).filter(Boolean);
  if (words.length === 0) throw new Problem('"hosts" needs a value', 'write it like hosts=shop.test *.shop.test');
  return words.flatMap((word) => {
    const name = /[/\\?#]/.test(word) ? '' : domainToASCII(word.replace(/^\.|\.$/g, ''));
    if (HOST_NAME.test(name)) return word.startsWith('.') ? [name, `*.${name}`] : name;
    throw new Problem(`"${word}" is not a host name`, 'write it without a scheme or port, as shop.test or *.shop.test');
  });
}
