export function printTable(title, head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map(
    (row) => `| ${head.map((_, i) => row[i] ?? '').join(' | ')} |`,
  );
  console.log(`\n## ${title}\n\n${lines.join('\n')}`);
}

export function count(value) {
  return figure(value, 0, '');
}

export function ms(value) {
  return figure(value, value < 100 ? 1 : 0, ' ms');
}

export function mb(value) {
  return figure(value, 1, ' MB');
}

export function times(value) {
  return figure(value, value < 0.1 ? 3 : 2, '×');
}

export function figure(value, digits, unit) {
  if (!Number.isFinite(value)) return '–';
  return value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits }) + unit;
}
