import { html } from './html.js';

export const STYLE = html`<style>
@page {
  margin: 16mm 14mm;
  @bottom-left { content: 'CryptGuard'; font: 9px system-ui, sans-serif; color: #586474 }
  @bottom-right { content: 'Page ' counter(page) ' of ' counter(pages); font: 9px system-ui, sans-serif; color: #586474 }
}
* { box-sizing: border-box; print-color-adjust: exact }
body { font: 14px/1.45 system-ui, sans-serif; color: #1b2430; max-width: 920px; margin: 32px auto; padding: 0 24px }
h1 { font-size: 26px; margin: 0 0 10px; overflow-wrap: anywhere }
h2 { font-size: 16px; margin: 26px 0 8px; break-after: avoid }
.brand { color: #2f5d9e; font-weight: 700; letter-spacing: .08em; font-size: 12px; margin: 0 }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px; margin: 0 }
dt, th, figcaption, .note, .tiles span { color: #586474 }
dd { margin: 0 }
dd, td { overflow-wrap: anywhere }
code, pre { font: 12px/1.5 ui-monospace, monospace }
pre { background: #f3f5f8; padding: 12px; white-space: pre-wrap; word-break: break-all; break-inside: avoid }
.verdict { border-left: 5px solid #1d7a46; background: #eaf6ef; padding: 10px 16px; margin: 18px 0 }
.verdict strong { display: block; font-size: 16px }
.verdict.damaged { border-color: #b3261e; background: #fdecea }
.tiles { display: flex; flex-wrap: wrap; gap: 8px }
.tiles div { flex: auto; white-space: nowrap; border: 1px solid #dde2e9; border-radius: 6px; padding: 8px 10px }
.tiles b { display: block; font-size: 20px }
.tiles span, .note, figcaption { font-size: 12px }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(300px, 1fr)); gap: 0 28px }
table { width: 100%; border-collapse: collapse; font-size: 13px }
th { text-align: left; font-weight: 600; white-space: nowrap }
th, td { padding: 4px 10px 4px 0; border-bottom: 1px solid #e6eaef; vertical-align: top }
tr, figure, .whole, .pair section { break-inside: avoid }
thead, .lead { break-after: avoid }
.lead { margin: 0 0 6px }
.below { display: block }
.listing table { table-layout: fixed }
.listing [data-column='Time (UTC)'] { width: 12.2em }
.listing [data-column='Who'] { width: 21% }
.listing [data-column='What'] { width: 20% }
.listing [data-column='Action'] { width: 13% }
.listing [data-column='Outcome'] { width: 7.5em }
td .key { white-space: normal }
td code, .note code { font-size: .85em }
nav ul { columns: 200px 3; gap: 28px; margin: 16px 0 0; padding: 0; font-size: 13px }
nav li { display: flex; justify-content: space-between; gap: 8px; padding: 3px 0; border-bottom: 1px solid #e6eaef; break-inside: avoid }
nav a { color: #2f5d9e; text-decoration: none }
.counts :is(th, td):not(:first-child) { text-align: right }
time, .key, .word { white-space: nowrap }
figure { margin: 0 }
svg line { stroke: #e6eaef }
svg text { font-size: 11px; fill: #586474 }
rect { fill: var(--tone) }
.success { --tone: #5b8ccc } .denied { --tone: #e39a1d } .integrity_failure { --tone: #b3261e } .error { --tone: #8b95a3 }
figcaption .key { margin-left: 14px }
.key::before { content: ''; display: inline-block; width: 9px; height: 9px; margin-right: 5px; background: var(--tone) }
@media screen and (max-width: 700px) { .listing { overflow-x: auto } .listing table { min-width: 640px } }
@media print { body { margin: 0; padding: 0; max-width: none; font-size: 12px } table, nav ul { font-size: 10px } .note { font-size: 9px } }
</style>`;
