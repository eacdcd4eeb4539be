// A journey planner. It writes a road map as text, reads it back, and plans trips for three kinds of
// traveller. Each trip is found twice, with and without an estimate, and the two must agree.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <queue>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

namespace {

constexpr int side = 100;
constexpr int trips = 120;

class Random {
 public:
  int below(int limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return static_cast<int>((state >> 33) % limit);
  }

 private:
  std::uint64_t state = 7;
};

struct Road {
  int to, metres, speed;
};

struct Town {
  std::string name;
  int x, y;
  std::vector<Road> roads;
};

struct Traveller {
  virtual ~Traveller() = default;
  virtual std::string name() const = 0;
  // Never less than the road's length, so that distance is a safe estimate.
  virtual std::optional<int> cost(const Road &road) const = 0;
};

struct Walker : Traveller {
  std::string name() const override { return "walker"; }
  std::optional<int> cost(const Road &road) const override {
    if (road.speed > 110) return std::nullopt;
    return road.metres;
  }
};

struct Cyclist : Traveller {
  std::string name() const override { return "cyclist"; }
  std::optional<int> cost(const Road &road) const override { return road.metres + std::max(road.speed - 50, 0); }
};

struct Driver : Traveller {
  std::string name() const override { return "driver"; }
  std::optional<int> cost(const Road &road) const override { return road.metres * 130 / road.speed; }
};

std::string town_name(int x, int y) { return "town-" + std::to_string(x) + "-" + std::to_string(y); }

std::string write_map(Random &random) {
  std::ostringstream text;
  for (int at = 0; at < side * side; at++) {
    int x = at % side, y = at / side;
    text << "town " << town_name(x, y) << ' ' << x << ' ' << y << '\n';
    for (auto [other_x, other_y] : {std::pair{x - 1, y}, std::pair{x, y - 1}}) {
      if (other_x < 0 || other_y < 0 || random.below(12) == 0) continue;
      int metres = 100 + random.below(90), speed = 30 + 10 * random.below(10);
      text << "road " << town_name(x, y) << ' ' << town_name(other_x, other_y) << ' ' << metres << ' ' << speed << '\n';
    }
  }
  return text.str();
}

std::vector<Town> read_map(const std::string &source) {
  std::vector<Town> towns;
  std::unordered_map<std::string, int> numbers;
  std::istringstream text(source);
  for (std::string keyword, first, second; text >> keyword >> first;) {
    if (keyword == "town") {
      Town town{first, 0, 0, {}};
      text >> town.x >> town.y;
      numbers.emplace(first, towns.size());
      towns.push_back(std::move(town));
    } else {
      int metres, speed;
      text >> second >> metres >> speed;
      int from = numbers.at(first), to = numbers.at(second);
      towns[from].roads.push_back({to, metres, speed});
      towns[to].roads.push_back({from, metres, speed});
    }
  }
  return towns;
}

struct Trip {
  int cost;
  std::vector<int> stops;
};

std::optional<Trip> plan(const std::vector<Town> &towns, const Traveller &traveller, int start, int goal,
                         const std::function<int(const Town &)> &estimate) {
  using Entry = std::pair<int, int>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  std::vector<int> best(towns.size(), INT32_MAX), previous(towns.size(), -1);
  std::vector<bool> settled(towns.size());
  best[start] = 0;
  open.emplace(0, start);
  while (!open.empty()) {
    int here = open.top().second;
    open.pop();
    if (here == goal) {
      Trip trip{best[goal], {}};
      for (int stop = goal; stop >= 0; stop = previous[stop]) trip.stops.push_back(stop);
      std::reverse(trip.stops.begin(), trip.stops.end());
      return trip;
    }
    if (settled[here]) continue;
    settled[here] = true;
    for (const Road &road : towns[here].roads) {
      auto cost = traveller.cost(road);
      if (!cost || best[here] + *cost >= best[road.to]) continue;
      best[road.to] = best[here] + *cost;
      previous[road.to] = here;
      open.emplace(best[road.to] + estimate(towns[road.to]), road.to);
    }
  }
  return std::nullopt;
}

void report(const Traveller &traveller, std::vector<int> costs, const std::map<std::string, int> &visits) {
  std::sort(costs.begin(), costs.end());
  std::vector<std::pair<std::string, int>> busiest(visits.begin(), visits.end());
  std::stable_sort(busiest.begin(), busiest.end(), [](auto &a, auto &b) { return a.second > b.second; });
  double mean = std::accumulate(costs.begin(), costs.end(), 0.0) / costs.size();
  std::cout << std::setw(8) << std::left << traveller.name() << costs.size() << " trips, mean " << std::fixed
            << std::setprecision(2) << mean << ", median " << costs[costs.size() / 2] << ", busiest "
            << busiest.front().first << " (" << busiest.front().second << ")\n";
}

}  // namespace

int main() {
  Random random;
  const auto towns = read_map(write_map(random));
  std::vector<std::unique_ptr<Traveller>> travellers;
  travellers.push_back(std::make_unique<Walker>());
  travellers.push_back(std::make_unique<Cyclist>());
  travellers.push_back(std::make_unique<Driver>());
  for (const auto &traveller : travellers) {
    std::vector<int> costs;
    std::map<std::string, int> visits;
    for (int count = 0; count < trips; count++) {
      int start = random.below(towns.size()), goal = random.below(towns.size());
      auto distance = [&](const Town &town) {
        return 100 * (std::abs(town.x - towns[goal].x) + std::abs(town.y - towns[goal].y));
      };
      auto guided = plan(towns, *traveller, start, goal, distance);
      auto blind = plan(towns, *traveller, start, goal, [](const Town &) { return 0; });
      if (guided.has_value() != blind.has_value() || (guided && guided->cost != blind->cost)) return EXIT_FAILURE;
      if (!guided) continue;
      costs.push_back(guided->cost);
      for (int stop : guided->stops) visits[towns[stop].name]++;
    }
    report(*traveller, std::move(costs), visits);
  }
}
