// For `node --import`. Loads the package `name` from another `folder`, and notes in the file `log` what it loaded.
import { appendFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

const { name, folder, log } = JSON.parse(process.env.REDIRECT_IMPORT);

registerHooks({
  resolve(specifier, context, nextResolve) {
    if (specifier !== name) return nextResolve(specifier, context);
    const resolved = nextResolve(specifier, { ...context, parentURL: pathToFileURL(`${folder}/`).href });
    appendFileSync(log, `${fileURLToPath(resolved.url)}\n`);
    return resolved;
  },
});
