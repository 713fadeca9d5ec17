/** Markup that is safe as it stands. Only the `html` tag makes it. */
class Html {
  constructor(readonly text: string) {}
}

export type { Html };
export type Content = Html | string | number | false | null | undefined | Content[];

/** A template in which every value is text unless it is itself markup, so that nothing can be left unescaped. */
export function html(fixed: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(fixed.reduce((text, part, n) => text + render(values[n - 1]) + part));
}

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
