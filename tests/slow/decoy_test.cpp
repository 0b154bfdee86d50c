// Importance sampling must find a cause of loss that hides behind an easier one. Each seeded scenario has a
// random mix of features and a loss from 1e-12 to 1e-7. Where the allocation lets devices have slots of their
// own, some are a decoy, whose plain rare loss adds to the rest. The truth comes from quadrature, closed
// forms, enumeration, or plain frames in which what is rare has been made common.

#include <fmt/format.h>

#include <random>

#include "tests/slow/lone_link.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

using lone_link::binomial;

struct Device {
  double chance;
  double snr_db;  ///< Over all the antennas.
  std::vector<u32> slots;
};

struct Puzzle {
  const char* family = "";
  lone_link::Link link = {};
  std::string receiver = {};
  std::vector<Device> devices = {};
  u32 slots = 0;
  CopyLaw law = {};      ///< If there is one, the devices' slots are not used.
  bool poisson = false;  ///< The one device's chance is the mean.
  bool collision = false;
  unsigned phases = 0;  ///< Seeds the steady channels.
  Estimate lost = {};   ///< Packets in a frame.

  [[nodiscard]] double load() const {
    double sum = 0;
    for (const Device& device : devices) sum += device.chance;
    return sum;
  }

  [[nodiscard]] std::string radio() const {
    const bool steady = link.k_factor != 0 && link.antennas + link.k_factor != 0;
    std::string coefficients;
    std::mt19937 random(phases);
    for (std::size_t device = 0; steady && device < devices.size(); ++device) {
      coefficients += device == 0 ? "channel.coefficients = [[" : "], [";
      for (int antenna = 0; antenna < link.antennas; ++antenna) {
        const double phase = static_cast<double>(random() % 628) / 100;
        coefficients += fmt::format("[{}, {}], ", std::cos(phase), std::sin(phase));
      }
    }
    std::string curve;
    for (const auto& [decibels, rate] : link.curve) curve += fmt::format("[{}, {}], ", decibels, rate);
    return fmt::format(
               "antennas = {}\nnoise_power = 1\nmax_power = {}\npower_error_db = {}\nchannel.coherence = "
               "'{}'\n",
               link.antennas, std::ranges::max(powers()), link.error_db, link.by_slot ? "slot" : "frame") +
           (link.k_factor > 0
                ? fmt::format("channel.model = 'rician'\nchannel.k_factor = {}\n", link.k_factor)
            : link.k_factor == 0 ? "channel.model = 'fading'\n"
            : steady             ? "channel.model = 'fixed'\n"
                                 : "channel.model = 'awgn'\n") +
           (steady ? coefficients + "]]\n" : "") +
           (link.bits != 0  ? fmt::format("code = {{bits = {}, symbols = {}}}\n", link.bits, link.symbols)
            : curve.empty() ? fmt::format("sinr_threshold = {}\n", std::pow(10, link.threshold_db / 10))
                            : "code.error_curve = [" + curve + "]\n");
  }

  [[nodiscard]] std::string text() const {
    std::string chances;
    for (const Device& device : devices) chances += fmt::format("{}, ", device.chance);
    return fmt::format("slots = {}\nrepetition.segments = {}\n", slots, link.segments) + receiver +
           (poisson ? fmt::format("activity.poisson = {}\n", load())
                    : "activity.probabilities = [" + chances + "]\n") +
           (collision ? "receiver.model = 'collision'\n" : radio());
  }

  [[nodiscard]] std::vector<double> powers() const {
    std::vector<double> all;
    all.reserve(devices.size());
    for (const Device& device : devices)
      all.push_back(collision ? 1 : std::pow(10, device.snr_db / 10) / link.antennas);
    return all;
  }

  [[nodiscard]] Allocation allocation() const {
    FrameList patterns;
    for (const Device& device : devices) patterns.append(device.slots);
    Allocation made = law.empty() ? Allocation::with_patterns(slots, patterns, powers())
                                  : Allocation::with_law(slots, law, powers());
    if (!link.offsets.empty()) made.offsets = PowerOffsets::discrete(link.offsets);
    if (link.uniform_offset_db != 0) made.offsets = PowerOffsets::uniform(-link.uniform_offset_db, 0);
    return made;
  }

  std::vector<u32> new_slots(u32 count) {
    std::vector<u32> made(count);
    std::iota(made.begin(), made.end(), slots);
    slots += count;
    return made;
  }

  /// Errors add, since they may be of one quadrature.
  void add_lost(Estimate more) { lost = {lost.mean + more.mean, lost.low + more.low, lost.high + more.high}; }
  void add_lost(double more) { add_lost({more, 0.995 * more, 1.005 * more}); }

  /// The packets that a plain frame loses, if so few frames can tell.
  [[nodiscard]] std::optional<Estimate> lost_in_plain_frames() const {
    const Scenario scenario = scenario_from(text());
    const double glance = simulated(scenario, allocation(), 20'000).figures.packet_loss.mean * load();
    if (glance < 1e-3) return {};
    return scaled(simulated(scenario, allocation(), static_cast<u64>(std::max(2e4 / glance, 1e5)), 2)
                      .figures.packet_loss,
                  load());
  }
};

/// Each family gives a puzzle with its truth, or nothing if its picks leave that unknown.
class PuzzleMaker {
 public:
  explicit PuzzleMaker(unsigned seed) : random_(seed), family_(seed % 10) {}

  Puzzle make() {
    target_ = std::pow(10, between(-11.7, -7.5));
    for (int attempt = 1;; ++attempt) {
      if (attempt % 8 == 0) target_ = std::pow(10, between(-11.7, -7.5));
      puzzle_ = {.phases = static_cast<unsigned>(random_())};
      try {
        constexpr std::array kFamilies{&PuzzleMaker::lone_links,      &PuzzleMaker::lone_links,
                                       &PuzzleMaker::rare_interferer, &PuzzleMaker::rare_interferer,
                                       &PuzzleMaker::rare_outcome,    &PuzzleMaker::stopping_pairs,
                                       &PuzzleMaker::rare_degree,     &PuzzleMaker::fading_crowd,
                                       &PuzzleMaker::enumerable,      &PuzzleMaker::two_errors};
        if (!(this->*kFamilies.at(family_))()) continue;
        static_cast<void>(simulated(scenario_from(puzzle_.text()), puzzle_.allocation(), 2));
      } catch (const InputError&) {
        continue;  // An SNR beyond single precision, say.
      }
      if (const double loss = puzzle_.lost.mean / puzzle_.load(); loss >= 1e-12 && loss <= 1e-7)
        return puzzle_;
    }
  }

 private:
  template <class Value>
  Value pick(std::initializer_list<Value> values) {
    return values.begin()[random_() % values.size()];
  }
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(random_()) * 0x1p-32);
  }
  double rare() { return std::pow(10, between(-7, -2)); }

  void pick_receiver() {
    puzzle_.receiver =
        fmt::format("receiver.combiner = '{}'\nreceiver.cancellation = '{}'\nreceiver.residual = {}\n",
                    pick({"mrc", "mmse"}), pick({"ordered", "ordered", "iterative", "none"}),
                    pick({0.0, 0.0, 0.001, 0.03}));
  }

  void pick_code() {
    lone_link::Link& link = puzzle_.link;
    link.threshold_db = pick({-3.0, 0.0, 6.0});
    const int kind = pick({0, 0, 1, 2});
    if (kind == 1) std::tie(link.bits, link.symbols) = std::pair(pick({32.0, 200.0}), pick({64.0, 300.0}));
    if (kind == 2) link.curve = {{-3, 0.9}, {0, 0.1}, {3, 1e-3}, {9, std::pow(10, between(-12, -3.1))}};
  }

  /// Returns the copies of a packet.
  u32 pick_link() {
    lone_link::Link& link = puzzle_.link;
    link = {.antennas = pick({1, 1, 2, 4, 8}),
            .k_factor = pick({-1.0, 0.0, 0.0, 4.0, 40.0}),
            .error_db = pick({0.0, 0.0, 1.0, 3.0}),
            .by_slot = pick({false, true})};
    const int offsets = pick({0, 0, 1, 2, 3});
    const double chance = rare();
    if (offsets == 1) link.offsets = {{-pick({6.0, 20.0}), chance}, {0, 1 - chance}};
    if (offsets == 2)
      link.offsets = {{-30, chance * 1e-3}, {-12, chance}, {-2, 0.5 - chance * 1.001}, {0, 0.5}};
    if (offsets == 3) link.uniform_offset_db = pick({4.0, 12.0});
    pick_code();
    pick_receiver();
    const u32 copies = pick({1U, 1U, 2U, 3U, 4U});
    link.segments = copies > 2 ? pick({1, 2}) : 1;
    return copies;
  }

  /// Two devices that now and then collide, or if the receiver tells those apart, one that is far too weak.
  void add_decoy(const lone_link::Quadrature& alone, double snr_db, u32 copies) {
    const double wanted = puzzle_.lost.mean * between(0.1, 1.5);
    const std::vector<u32> slots = puzzle_.new_slots(copies);
    Puzzle pair = puzzle_;
    for (Device& device : pair.devices) device.chance = 0;
    pair.devices.insert(pair.devices.end(), 2, {1, snr_db, slots});
    if (const std::optional<Estimate> lost = pair.lost_in_plain_frames()) {
      const double chance = std::sqrt(wanted / lost->mean);
      puzzle_.devices.insert(puzzle_.devices.end(), 2, {chance, snr_db, slots});
      puzzle_.add_lost(scaled(*lost, chance * chance));
      return puzzle_.add_lost(2 * chance * (1 - chance) * alone.loss(snr_db, {{copies, 1}}));
    }
    const double weak = alone.snr_for(0.5, {{copies, 1}}) - 1;
    puzzle_.devices.push_back({wanted, weak, slots});
    puzzle_.add_lost(wanted * alone.loss(weak, {{copies, 1}}));
  }

  /// Every device has slots of its own, and the first may be weaker and rarer than the rest.
  bool lone_links() {
    puzzle_.family = "lone links";
    const u32 copies = pick_link();
    const lone_link::Quadrature alone(puzzle_.link);
    const double rarity = pick({1.0, 1.0, 1e-3});
    const double usual = alone.snr_for(target_ / 10, {{copies, 1}});
    const double first = alone.snr_for(target_ / rarity, {{copies, 1}});
    const std::array losses{alone.loss(first, {{copies, 1}}), alone.loss(usual, {{copies, 1}})};
    for (int device = 0, all = pick({2, 12}); device < all; ++device) {
      const double chance = device == 0 ? 0.3 * rarity : 0.3 / (all - 1);
      puzzle_.devices.push_back({chance, device == 0 ? first : usual, puzzle_.new_slots(copies)});
      puzzle_.add_lost(chance * losses.at(device == 0 ? 0 : 1));
    }
    if (puzzle_.lost.mean == 0) return false;
    add_decoy(alone, usual, copies);
    return true;
  }

  /// A device that seldom sends has some of a busy one's slots, among bystanders.
  bool rare_interferer() {
    puzzle_.family = "rare interferer";
    const u32 copies = pick_link();
    const lone_link::Quadrature alone(puzzle_.link);
    const double snr = alone.snr_for(target_ / 10, {{copies, 1}});
    const double its_snr = snr + pick({-4.0, 0.0, 10.0, 24.0});
    const std::vector<u32> slots = puzzle_.new_slots(copies + 1);
    const u32 apart = copies > 1 ? pick({0U, 0U, 1U}) : 0;
    puzzle_.devices = {{1, snr, {slots.begin(), slots.end() - 1}},
                       {1, its_snr, {slots.begin() + apart, slots.end() - 1 + apart}}};
    const std::optional<Estimate> together = puzzle_.lost_in_plain_frames();
    if (!together) return false;
    const double busy = puzzle_.devices[0].chance = 0.2;
    const double seldom = puzzle_.devices[1].chance = target_ / together->mean;
    for (int bystanders = pick({0, 20}); bystanders > 0; --bystanders)
      puzzle_.devices.push_back({0.01, snr, puzzle_.new_slots(copies)});
    puzzle_.add_lost(scaled(*together, busy * seldom));
    puzzle_.add_lost((puzzle_.load() - seldom - busy * seldom) * alone.loss(snr, {{copies, 1}}) +
                     seldom * (1 - busy) * alone.loss(its_snr, {{copies, 1}}));
    add_decoy(alone, snr, copies);
    return true;
  }

  /// A crowd that a slot always bears, unless a packet meets a code's floor or takes a rare offset. The loss
  /// is in proportion to that chance.
  bool rare_outcome() {
    puzzle_.family = "rare outcome in a crowd";
    puzzle_.receiver =
        fmt::format("receiver.cancellation = '{}'\n", pick({"ordered", "ordered", "iterative", "none"}));
    puzzle_.poisson = pick({false, false, true});
    puzzle_.link.by_slot = pick({false, true});
    const std::vector<u32> slots = puzzle_.new_slots(puzzle_.poisson ? 1 : pick({1U, 1U, 2U}));
    puzzle_.link.segments = static_cast<int>(slots.size());
    for (int left = puzzle_.poisson ? 1 : pick({5, 14, 30}); left > 0; --left)
      puzzle_.devices.push_back(
          {puzzle_.poisson ? between(0.2, 3) : between(0.3, 1), 20 + pick({0.0, 0.0, 1.0}), slots});
    if (puzzle_.poisson) puzzle_.law = {{1, 1}};
    const int kind = pick({0, 1, 2});
    const auto with_chance = [&](double chance) {
      puzzle_.link.threshold_db = -17;
      if (kind == 0) puzzle_.link.curve = {{-19, 0.9}, {-18, 0.1}, {-17, chance}};
      if (kind == 1) puzzle_.link.offsets = {{-40, chance}, {0, 1 - chance}};
      if (kind == 2) puzzle_.link.offsets = {{-40, chance}, {-0.5, 0.5 - chance}, {0, 0.5}};
    };
    const double raised = 5e-3 / std::max(puzzle_.load(), 1.0);
    with_chance(raised);
    const std::optional<Estimate> lost = puzzle_.lost_in_plain_frames();
    if (!lost) return false;
    const double chance = raised * target_ * puzzle_.load() / lost->mean;
    with_chance(chance);
    puzzle_.add_lost(scaled(*lost, chance / raised));
    if (!puzzle_.poisson)
      add_decoy(lone_link::Quadrature(puzzle_.link), 20.01, static_cast<u32>(slots.size()));
    return true;
  }

  CopyLaw pick_law() {
    const auto least = static_cast<u32>(puzzle_.link.segments);
    const double chance = rare();
    return pick(
        {CopyLaw{{least + 1, chance}, {least + 3, 1 - chance}}, CopyLaw{{least, chance * chance},
                                                                        {least + 1, chance},
                                                                        {least + 2, 0.4},
                                                                        {8, 0.6 - chance * (1 + chance)}}});
  }

  /// The collision receiver at a load so low that only pairs count. Each pair of degrees is a cause.
  bool stopping_pairs() {
    puzzle_.family = "stopping pairs";
    puzzle_.collision = true;
    const int segments = puzzle_.link.segments = pick({1, 1, 2});
    const auto slots = static_cast<int>(puzzle_.slots = pick({60U, 300U, 2000U}));
    puzzle_.law = pick_law();
    const auto ways = [](int all, int some) {
      return some < 0 ? 0
                      : std::exp(std::lgamma(all + 1) - std::lgamma(some + 1) - std::lgamma(all - some + 1));
    };
    double blocked = 0;
    for (const auto& [own, chance] : puzzle_.law) {
      for (const auto& [other, its_chance] : puzzle_.law) {
        const auto [fewer, more] = std::minmax({static_cast<int>(own), static_cast<int>(other)});
        for (int shared = more - segments + 1; shared <= fewer; ++shared)
          blocked += chance * its_chance * ways(more, shared) * ways(slots - more, fewer - shared) /
                     ways(slots, fewer);
      }
    }
    const double others = target_ / blocked;
    puzzle_.poisson = pick({false, true});
    const u32 devices = puzzle_.poisson ? 1 : pick({3U, 200U});
    puzzle_.devices.assign(devices, {others / std::max(devices - 1, 1U), 0, {}});
    puzzle_.add_lost(puzzle_.load() * target_);
    return others < 1e-4 * slots;
  }

  /// One device under a law of copies. Each degree is a cause.
  bool rare_degree() {
    puzzle_.family = "rare degree";
    pick_link();
    puzzle_.link.by_slot = true;
    puzzle_.slots = 20;
    puzzle_.law = pick_law();
    const lone_link::Quadrature alone(puzzle_.link);
    puzzle_.devices = {{0.5, alone.snr_for(target_, puzzle_.law), {}}};
    puzzle_.add_lost(0.5 * alone.loss(puzzle_.devices[0].snr_db, puzzle_.law));
    return true;
  }

  /// Equal devices under Rayleigh fading, with no cancellation. A packet is lost if a Poisson count for the
  /// noise, and a binomial or a negative binomial one for the others, come to the number of antennas.
  bool fading_crowd() {
    puzzle_.family = "fading crowd";
    puzzle_.link = {.antennas = pick({2, 4, 8, 16}), .k_factor = 0, .threshold_db = pick({-6.0, 0.0, 4.0})};
    const int antennas = puzzle_.link.antennas;
    const bool mmse = pick({false, true});
    puzzle_.receiver =
        fmt::format("receiver = {{combiner = '{}', cancellation = 'none'}}\n", mmse ? "mmse" : "mrc");
    const lone_link::Quadrature alone(puzzle_.link);
    const double snr_db = alone.snr_for(target_ * pick({0.2, 1e-3}), {{1, 1}});
    const double threshold = std::pow(10, puzzle_.link.threshold_db / 10);
    const double share = threshold / (1 + threshold);
    const double noise = threshold * antennas / std::pow(10, snr_db / 10);
    const int devices = pick({30, 300});
    std::vector<double> loss_among(30);
    for (int others = 0; others < 30; ++others) {
      for (int by_others = 0; by_others < 400; ++by_others) {
        const double chance = mmse || others == 0
                                  ? binomial(by_others, others, share)
                                  : binomial(by_others, others + by_others - 1, share) * (1 - share);
        loss_among[others] +=
            chance * (by_others >= antennas ? 1 : boost::math::gamma_p(antennas - by_others, noise));
      }
    }
    const auto loss = [&](double chance) {
      double sum = 0;
      for (int others = 0; others < 30; ++others)
        sum += binomial(others, devices - 1, chance) * loss_among[others];
      return sum;
    };
    double chance = 3.0 / devices;
    while (loss(chance) > target_) chance *= 0.9;
    puzzle_.devices.assign(static_cast<std::size_t>(devices), {chance, snr_db, puzzle_.new_slots(1)});
    puzzle_.add_lost(puzzle_.load() * loss(chance));
    add_decoy(alone, snr_db, 1);
    return true;
  }

  /// Unequal devices on fixed channels, of which only particular sets lose anything.
  bool enumerable() {
    puzzle_.family = "enumerable";
    puzzle_.link.antennas = pick({1, 2, 4});
    puzzle_.collision = pick({false, false, false, true});
    const u32 copies = pick({1U, 1U, 2U, 3U});
    if (copies == 1) pick_code();
    if (puzzle_.collision) puzzle_.receiver = fmt::format("receiver.capacity = {}\n", pick({1, 2, 3}));
    if (!puzzle_.collision) pick_receiver();
    std::vector<u32> slots = puzzle_.new_slots(2 * copies);
    for (int device = 0; device < 9; ++device) {
      for (u32 place = 0; place < copies; ++place)
        std::swap(slots[place], slots[place + random_() % (2 * copies - place)]);
      std::sort(slots.begin(), slots.begin() + copies);
      puzzle_.devices.push_back(
          {std::pow(10, between(-4, 0)), between(12, 36), {slots.begin(), slots.begin() + copies}});
    }
    for (int halvings = 0; halvings < 12; ++halvings) {
      const double loss =
          enumerate(scenario_from(puzzle_.text()), puzzle_.allocation()).figures.packet_loss.mean;
      puzzle_.lost = exactly(loss * puzzle_.load());
      if (loss < 3 * target_) return true;
      for (Device& device : puzzle_.devices) device.chance *= std::pow(target_ / loss, 0.34);
    }
    return false;
  }

  /// What is left of a far stronger packet drowns a weak one, if the errors of both their powers go the wrong
  /// way.
  bool two_errors() {
    puzzle_.family = "two errors";
    const double sigma = puzzle_.link.error_db = pick({0.5, 1.0, 2.0});
    const double residual = pick({1e-4, 1e-5});
    puzzle_.receiver = fmt::format("receiver.residual = {}\n", residual);
    const lone_link::Quadrature alone(puzzle_.link);
    const double weak = alone.snr_for(target_ / 30, {{1, 1}}) + pick({0.0, 6.0});
    const double seldom = pick({1.0, 1e-2, 1e-5});
    const auto drowned = [&](double strong) {
      double sum = 0;
      for (int step = -900; step < 900; ++step) {
        const double z = step / 100.0;
        const double bearable = (std::pow(10, (weak + sigma * z) / 10) - 1) / residual;
        sum += (lone_link::normal_below(z + 0.005) - lone_link::normal_below(z - 0.005)) *
               (bearable > 0 ? lone_link::normal_below((strong - 10 * std::log10(bearable)) / sigma) : 1);
      }
      return sum;
    };
    double strong = 70.01;
    while (seldom * drowned(strong) > target_ && strong > 0) strong -= 0.2;
    const std::vector<u32> slot = puzzle_.new_slots(1);
    puzzle_.devices = {{0.5, weak, slot}, {0.5 * seldom, strong, slot}};
    puzzle_.add_lost(0.25 * seldom * drowned(strong) + 0.5 * (1 - 0.5 * seldom) * alone.loss(weak, {{1, 1}}));
    add_decoy(alone, weak, 1);
    return strong - weak > 3 + 12 * sigma;  // The strong one is then always decoded.
  }

  std::mt19937 random_;
  unsigned family_;
  double target_ = 0;
  Puzzle puzzle_;
};

unsigned from_environment(const char* name, unsigned otherwise) {
  const char* const given = std::getenv(name);
  return given != nullptr ? static_cast<unsigned>(std::stoul(given)) : otherwise;
}

TEST(ImportanceCoverage, BehindADecoy) {
  const unsigned first = from_environment("GFRA_FIRST_SCENARIO", 0);
  const unsigned scenarios = from_environment("GFRA_SCENARIOS", 200);
  unsigned covered = 0;
  unsigned precise = 0;
  for (unsigned seed = first; seed < first + scenarios; ++seed) {
    const Puzzle puzzle = PuzzleMaker(seed).make();
    const Estimate truth = scaled(puzzle.lost, 1 / puzzle.load());
    Listener listener;
    const Evaluation result = steered(scenario_from(puzzle.text()), puzzle.allocation(),
                                      {{}, {}, 0.1, 20'000'000}, seed, {on_cpu().backends, listener});
    const Estimate loss = result.figures.packet_loss;
    const Estimate error = difference(loss, truth);
    const bool holds = error.low <= 0 && 0 <= error.high;
    covered += holds ? 1 : 0;
    precise += half_width(loss) <= 0.1 * loss.mean ? 1 : 0;
    fmt::print("{} ({}): {:.3f} [{:.3f}, {:.3f}] of {:.2g}, in {} frames{}\n{}", seed, puzzle.family,
               loss.mean / truth.mean, loss.low / truth.mean, loss.high / truth.mean, truth.mean,
               result.frames(), holds ? "" : ", missed", listener.warnings);
    std::fflush(stdout);
    EXPECT_TRUE(truth.mean <= 1.5 * loss.high && loss.low <= 1.5 * truth.mean) << puzzle.text();
  }
  fmt::print("{} of {} intervals hold the truth, and {} are within a tenth\n", covered, scenarios, precise);
  EXPECT_GE(covered, 0.93 * scenarios);
  EXPECT_GE(precise, 0.95 * scenarios);
}

}  // namespace
}  // namespace gfra::core
