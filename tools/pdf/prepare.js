// Lay out one page of the book for paper. Returns its headings, for the contents.
async ({ solutions, root, scheme }) => {
  const article = document.querySelector("article");
  const all = (selector) => [...article.querySelectorAll(selector)];
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
  if (window.MathJax?.startup?.promise) await MathJax.startup.promise;

  document.body.replaceChildren(article);
  const unwanted = "#jb-print-docs-body, .headerlink, .copybtn, details.hide, mjx-assistive-mml";
  all(solutions ? unwanted : `${unwanted}, details.solution`).forEach((node) => node.remove());
  all("div.cell").filter((cell) => !cell.children.length).forEach((cell) => cell.remove());
  all("details").forEach((fold) => (fold.open = true));

  for (const button of all(".listing button.unfold")) {
    const className = button.className.replace("unfold", "left-out");
    button.nextSibling.remove();
    button.replaceWith(element("span", { className, textContent: `(${button.ariaLabel})` }));
  }

  // A picture stays with its caption, and a still says which frame it is.
  for (const caption of all(".figcaption")) {
    const output = caption.parentElement;
    const slider = output.querySelector("refimpl-slider");
    if (slider) {
      const { labels, start } = JSON.parse(slider.dataset.frames);
      const textContent = `This figure moves on screen. The frame shown: ${labels[start]}`;
      caption.append(element("p", { className: "frame", textContent }));
      slider.closest(".output").remove();
    }
    const figure = element("figure");
    caption.before(figure);
    figure.append(...[...output.querySelectorAll(":scope > img")].slice(-1), caption);
  }

  // Links within the book are rejoined when the pages are bound; no local path may remain.
  for (const link of all("a[href]")) {
    if (link.href.startsWith(root)) link.href = scheme + link.href.slice(root.length);
    else if (link.protocol === "file:") link.removeAttribute("href");
  }
  // Chromium records where an anchor falls only if a link in the same page names it.
  const anchors = all("[id]").map(({ id }) => element("a", { href: `#${id}`, hidden: true }));
  article.append(...anchors);

  await Promise.all(all("img").map((image) => image.decode()));
  await document.fonts.ready;
  window.shrinkFormulas?.();
  for (const wide of all("table, .output.stream pre, .output.text_plain pre")) {
    if (wide.matches("pre") && !wide.style.whiteSpace) wide.style.whiteSpace = "pre";
    const room = article.getBoundingClientRect().right - wide.getBoundingClientRect().left;
    if (wide.scrollWidth > room + 1) wide.style.zoom = (0.98 * room) / wide.scrollWidth;
  }
  // A short table or listing is not split, and what a colon introduces stays with it.
  for (const box of all("table, pre")) {
    if (box.offsetHeight < (box.matches("pre") ? 230 : 330)) box.style.breakInside = "avoid";
  }
  for (const paragraph of all("section > p")) {
    if (paragraph.textContent.trimEnd().endsWith(":")) paragraph.style.breakAfter = "avoid";
  }

  const formulas = [...(window.MathJax?.startup?.document?.math ?? [])];
  const inWords = (heading) => {
    const copy = heading.cloneNode(true);
    const own = formulas.filter((formula) => heading.contains(formula.typesetRoot));
    // A bookmark cannot hold typeset mathematics.
    copy.querySelectorAll(".math").forEach((span, i) => (span.textContent = plain(own[i])));
    return copy.textContent.trim();
  };
  const plain = ({ root: tree }) => {
    const parts = [];
    tree.walkTree((node) => node.isToken && parts.push(node.getText()));
    return parts.join("");
  };
  return all("section > :is(h1, h2)").map((heading) => ({
    title: inWords(heading),
    anchor: heading.parentElement.id,
  }));
}
