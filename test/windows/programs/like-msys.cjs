// Prints its argument as Git's programs would: they refuse a handle that lacks the right to write data.
const { join } = require('node:path');
const koffi = require(join(__dirname, '../../../dist/koffi.cjs'));

const [STD_OUTPUT_HANDLE, FILE_ACCESS_INFORMATION, FILE_WRITE_DATA] = [-11, 8, 2];
const handle = koffi.load('kernel32.dll').func('intptr_t __stdcall GetStdHandle(int)')(STD_OUTPUT_HANDLE);
const query = koffi.load('ntdll.dll').func('int __stdcall NtQueryInformationFile(intptr_t, void *, void *, int, int)');
const access = Buffer.alloc(4);
query(handle, Buffer.alloc(16), access, 4, FILE_ACCESS_INFORMATION);
if (access.readUInt32LE() & FILE_WRITE_DATA) console.log(process.argv[2].repeat(100_000));
else process.exitCode = 1;
