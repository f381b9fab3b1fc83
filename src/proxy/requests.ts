import type { IncomingMessage } from 'node:http';

const LOCAL_NAME = /^(([\w-]+\.)*localhost|127(\.\d{1,3}){3}|\[::1\])$/;
const PAGES = ['document', 'iframe', 'frame'];

/** A host without its port. */
export function hostNameOf(host: string): string {
  return host.toLowerCase().replace(/\.?(:\d+)?$/, '');
}

/**
 * Any name but this machine's and those of `hosts=` may be one that a web site has pointed at this machine, so as to
 * read the answers.
 */
export function isAllowedHost(host: string | undefined, hosts: string[]): boolean {
  const name = hostNameOf(host ?? '');
  const covers = (allowed: string) =>
    allowed.startsWith('*.') ? /^[\w.-]+$/.test(name) && name.endsWith(allowed.slice(1)) : name === allowed;
  return LOCAL_NAME.test(name) || hosts.some(covers);
}

/** A WebSocket may be opened by any site. A tunnel in front of the proxy may end TLS, and name its own host. */
export function isFromOwnPage({ headers }: IncomingMessage, hosts: string[]): boolean {
  const { origin, host, 'x-forwarded-host': forwarded } = headers;
  const from = origin?.toLowerCase().replace(/^https?:\/\//, '');
  if (from === undefined || from === host?.toLowerCase()) return true;
  return hosts.includes(hostNameOf(from)) || (from === forwarded && isAllowedHost(from, hosts));
}

/** A browser will show the answer, rather than hand it to a script. */
export function isForPage({ headers }: IncomingMessage): boolean {
  const destination = headers['sec-fetch-dest'];
  if (destination === undefined) return /\btext\/html\b/i.test(headers.accept ?? '');
  // A service worker that passes a navigation on leaves only this sign of it.
  return PAGES.includes(String(destination)) || headers['upgrade-insecure-requests'] !== undefined;
}

/** Sending it twice does no harm. */
export function isRepeatable({ method = '', headers }: IncomingMessage): boolean {
  const hasBody = Number(headers['content-length'] ?? 0) > 0 || headers['transfer-encoding'] !== undefined;
  return ['GET', 'HEAD', 'OPTIONS'].includes(method) && !hasBody;
}

/** A browser asks for it as a part of a page. */
export function isForAsset({ headers }: IncomingMessage): boolean {
  return /^(style|script|(shared)?worker|image|font)$/.test(String(headers['sec-fetch-dest']));
}
