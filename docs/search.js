// The search takes a leading dash for "without this word", so a flag such as --budget would find nothing.
document.querySelector(".md-search__input")?.addEventListener("input", ({ target }) => {
  target.value = target.value.replace(/(^|\s)-+(?=\w)/g, "$1");
});
