import { Problem } from './diagnostic.js';
import type { Block, RuleOptions } from './rules.js';
import { portOf } from './values.js';

export function proxyMistake({ proxy, ready }: RuleOptions): Problem | undefined {
  const port = portOf(ready);
  if (proxy === undefined || ready?.kind === 'any port' || (port !== undefined && port !== proxy)) return undefined;
  return port === undefined
    ? new Problem(
        '"proxy" needs the server\'s own port in "ready"',
        'write just "ready", or ready=3000, or ready=http://localhost:3000/health',
      )
    : new Problem(`the server itself listens on port ${port}`, 'give the proxy another port, and open that one');
}

export function refreshMistake({ rules }: Block): Problem | undefined {
  if (rules.some(({ proxy }) => proxy !== undefined)) return undefined;
  return new Problem(
    '"refresh" has no pages to reload',
    'put it in the group of a server with a proxy, as in "serve[ready=3000, proxy=8080]"',
  );
}
