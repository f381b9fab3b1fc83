import { createServer } from 'node:http';
import { Redis } from 'ioredis';
import { greet, type Visit } from '#shared';

const { SHOP = '', PORT, REDIS_URL = '' } = process.env;
const redis = new Redis(REDIS_URL);

const server = createServer(async (_request, response) => {
  const visit: Visit = { greeting: greet(SHOP), count: await redis.incr('visits') };
  response.setHeader('content-type', 'application/json').end(JSON.stringify(visit));
});

server.listen(Number(PORT), '127.0.0.1', () => console.log(`listening on port ${PORT}`));
