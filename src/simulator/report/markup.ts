import { printable } from '../text.js';

/** HTML that is safe to include as it is. Only {@link html} makes it. */
class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type { Markup };

type Content = string | number | Markup | readonly Content[];

/** A template in which every value is escaped unless it is itself such a template. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...values.map(render)));
}

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(render).join('');
  return printable(String(content)).replace(/[&<>"']/g, (symbol) => `&#${symbol.charCodeAt(0)};`);
}
