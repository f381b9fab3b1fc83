import { watch } from 'spotter';

const notes = watch('notes', { patterns: '*.md' });
await notes.ready;
console.log('Add, change, rename or remove a note.');

for await (const { changes } of notes) {
  for (const { kind, path } of changes) console.log(kind, path);
}
