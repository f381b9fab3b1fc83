import type { IncomingMessage } from 'node:http';

const LOCAL_HOST = /^(([\w-]+\.)*localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;
const PAGES = ['document', 'iframe', 'frame'];

/** Any other name may be one that a web site has pointed at this machine, so as to read the answers. */
export function isForThisMachine({ headers }: IncomingMessage): boolean {
  return LOCAL_HOST.test(headers.host ?? '');
}

/** A WebSocket may be opened by any site. */
export function isFromOwnPage({ headers: { origin, host } }: IncomingMessage): boolean {
  return origin === undefined || origin.toLowerCase() === `http://${host?.toLowerCase()}`;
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
