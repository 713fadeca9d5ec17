// Knex looks for a TypeScript loader by a fixed list of names, and none of those packages can load an ES module.
require('tsx/esm');
