// Runs the script that Emscripten wrote to the file that the argument names.

import { createRequire } from "node:module";

// Where there is a `fetch`, older releases hand it the module's path, which is no URL.
delete globalThis.fetch;
createRequire(import.meta.url)(process.argv.splice(2)[0]);
