// Spotter sets both, to other ports in each git worktree.
const { PORT, API_PORT } = process.env;

export default {
  server: { port: Number(PORT), strictPort: true, proxy: { '/api': `http://127.0.0.1:${API_PORT}` } },
};
