// Counts words and measures shapes, to use containers, virtual calls, closures and floats.
// With SLEEPS it waits for a timer in the middle, which works only after Asyncify.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#ifdef SLEEPS
#include <emscripten.h>
#endif

struct Shape {
  virtual ~Shape() = default;
  virtual double area() const = 0;
};

struct Square : Shape {
  double side;
  explicit Square(double side) : side(side) {}
  double area() const override { return side * side; }
};

struct Disc : Shape {
  double radius;
  explicit Disc(double radius) : radius(radius) {}
  double area() const override {
#ifdef SLEEPS
    emscripten_sleep(1);
#endif
    return std::acos(-1.0) * radius * radius;
  }
};

static std::map<std::string, int> count_words(int count, const std::function<unsigned()> &next) {
  std::map<std::string, int> counts;
  for (int i = 0; i < count; i++) {
    std::string word;
    for (unsigned length = 2 + next() % 2; length > 0; length--) word += char('a' + next() % 5);
    counts[word]++;
  }
  return counts;
}

int main(int argc, char **) {
  unsigned long long state = argc;
  auto next = [&] { return unsigned((state = state * 6364136223846793005ull + 1442695040888963407ull) >> 33); };

  auto counts = count_words(20000, next);
  std::vector<std::pair<std::string, int>> ranked(counts.begin(), counts.end());
  std::stable_sort(ranked.begin(), ranked.end(), [](auto &a, auto &b) { return a.second > b.second; });
  for (int i = 0; i < 3; i++) std::printf("%s %d\n", ranked[i].first.c_str(), ranked[i].second);

  std::vector<std::unique_ptr<Shape>> shapes;
  for (int i = 1; i <= 10; i++) {
    if (next() % 2) shapes.push_back(std::make_unique<Square>(i));
    else shapes.push_back(std::make_unique<Disc>(i));
  }
  double total = 0;
  for (auto &shape : shapes) total += shape->area();
  std::printf("%zu words, area %.3f\n", counts.size(), total);
}
