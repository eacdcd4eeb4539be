// The workload of a JavaScript interpreter: objects, closures, strings, sorting, patterns and JSON.
(() => {
  let state = 7;
  const below = (limit) => (state = (state * 48271) % 2147483647) % limit;

  // Nothing here recurses: an unoptimised interpreter's frames soon fill an engine's stack.
  class Tree {
    root = { key: "" };
    insert(key) {
      for (let node = this.root; node.key !== key; ) node = node[key < node.key ? "left" : "right"] ??= { key };
      return this;
    }
    *[Symbol.iterator]() {
      const path = [];
      for (let node = this.root.right; node || path.length > 0; node = node.right) {
        for (; node; node = node.left) path.push(node);
        node = path.pop();
        yield node.key;
      }
    }
  }

  const words = Array.from({ length: 5000 }, () => below(50000).toString(36));
  const sorted = [...words.reduce((tree, word) => tree.insert(word), new Tree())];
  const counts = new Map();
  for (const [, letter] of words.join(" ").matchAll(/\b([a-z])\w*\d\b/g)) {
    counts.set(letter, (counts.get(letter) ?? 0) + 1);
  }
  const commonest = [...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).slice(0, 3);
  const copy = JSON.parse(JSON.stringify(words.map((word, at) => ({ word, share: at / 8 }))));

  const isComposite = new Uint8Array(150000);
  let primes = 0;
  for (let number = 2; number < isComposite.length; number++) {
    if (isComposite[number]) continue;
    primes++;
    for (let multiple = number * number; multiple < isComposite.length; multiple += number) isComposite[multiple] = 1;
  }

  const shares = copy.reduce((sum, { share }) => sum + share, 0);
  const agrees = sorted.join() === [...new Set(words)].sort().join();
  return `${JSON.stringify({ distinct: sorted.length, agrees, commonest, shares, primes })}\n`;
})();
