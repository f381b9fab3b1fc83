import { createSpotter } from 'spotter';

const spotter = createSpotter({ directives: ['watch: notes/*.md -> wc -l < {path}'], capture: true });
spotter.on('output', ({ text }) => console.log(`lines: ${text.trim()}`));
process.once('SIGINT', () => spotter.stop());

await spotter.start();
console.log('Save a note.');
