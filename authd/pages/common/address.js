/** The settings after the # of the page's address, which are then removed from it. */
export function takeFromAddress() {
  const settings = new URLSearchParams(location.hash.slice(1));
  history.replaceState(history.state, "", location.pathname);
  addEventListener("hashchange", () => location.reload());
  return settings;
}
