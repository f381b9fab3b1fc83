// Programs that hold no code of the project's, so that no save can break them, each with the protocol of its URL.
const SERVICES: Record<string, string> = {
  'redis-server': 'redis:',
  'valkey-server': 'redis:',
  postgres: 'postgres:',
  pg_ctl: 'postgres:',
  mysqld: 'mysql:',
  mariadbd: 'mysql:',
  mongod: 'mongodb:',
  memcached: 'tcp:',
  mailpit: 'http:',
  minio: 'http:',
};

export function isService(command: string): boolean {
  return serviceIn(command) !== undefined;
}

export function protocolOf(command: string): string {
  return SERVICES[serviceIn(command) ?? ''] ?? 'http:';
}

function serviceIn(command: string): string | undefined {
  return command.split(/[\s/]/).find((word) => Object.hasOwn(SERVICES, word));
}
