import type { IncomingMessage } from 'node:http';
import { isAllowedHost } from './requests.js';

// A `Refresh` header has a delay before its URL.
const ABSOLUTE_URL =
  /^([\d.]+\s*[;,]\s*(?:url\s*=\s*)?['"]?)?(?:http(s?):)?\/\/((\[[\d:]+\]|[\w.-]+)(?::(\d+))?)([/?#'"].*)?$/is;
const THIS_MACHINE = /^(localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/i;

/** What tells a server's own URLs from others. */
export interface Site {
  port: number;
  /** The server speaks HTTPS. */
  isSecure: boolean;
  hosts: string[];
}

/** A redirect's target, changed to lead through the proxy if it leads to the server itself. */
export function throughProxy(target: string, request: IncomingMessage, site: Site): string {
  const [, before = '', secure, authority, name, port = secure ? 443 : 80, rest = ''] = ABSOLUTE_URL.exec(target) ?? [];
  const { host = '', 'x-forwarded-proto': forwarded } = request.headers;
  const at = (where: string) => `${before}${forwarded === 'https' ? 'https' : 'http'}://${where}${rest}`;
  // Such a server puts its own scheme before the `Host` that it was given.
  if (site.isSecure && authority === host) return at(host);
  if (!name || Number(port) !== site.port) return target;
  const isAllowed = isAllowedHost(name, site.hosts);
  // A redirect that changes only the name is meant to change it, and would otherwise lead to itself.
  const isAboutName = isAllowed && (rest || '/') === request.url;
  if (THIS_MACHINE.test(name) && !isAboutName) return at(host);
  return isAllowed ? at(name + (/:\d+$/.exec(host)?.[0] ?? '')) : target;
}
