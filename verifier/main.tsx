import './node/index.js';
import '../console/styles/tokens.css';
import './style.css';
import { render } from 'preact';
import { App } from './app.js';

// A file that is dropped beside a box would otherwise take the place of this page.
for (const event of ['dragover', 'drop']) addEventListener(event, (missed) => missed.preventDefault());

const main = document.querySelector('main') as HTMLElement;
main.replaceChildren();
render(<App />, main);
