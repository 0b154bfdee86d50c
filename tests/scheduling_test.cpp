// Who does what, on cards that are the CPU in disguise and so can be made fast, slow or faulty. The same is
// tried on the real CUDA back end in ptx/test_scheduling.py.

#include <future>
#include <thread>

#include "host/jobs/compare.hpp"
#include "host/sweep/run.hpp"
#include "host/tables/proposal/proposal.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

class PretendCard : public Backend {
 public:
  explicit PretendCard(unsigned number) : number_(number) {}

  /// Is called before each range and each step, once the card is in use.
  std::function<void()> before_work = [] {};

  [[nodiscard]] std::string name() const override { return "cuda"; }
  [[nodiscard]] std::string hardware() const override { return "pretend card"; }
  [[nodiscard]] unsigned processor() const override { return 1 + number_; }
  [[nodiscard]] Capacity capacity() const override { return {1000, 64}; }
  [[nodiscard]] std::unique_ptr<Simulation> prepare(const Plan& plan) const override {
    return std::make_unique<PretendSimulation>(*this, cpu_->prepare(plan));
  }
  [[nodiscard]] std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const override {
    return std::make_unique<PretendEngine>(*this, cpu_->prepare(problem));
  }

 private:
  struct PretendSimulation : Simulation {
    PretendSimulation(const PretendCard& on, std::unique_ptr<Simulation> real)
        : card(on), cpu(std::move(real)) {}
    Tally tally(FrameRange range) override {
      card.before_work();
      Tally tally{};
      with_threads(1, [&] { tally = cpu->tally(range); });
      return tally;
    }
    [[nodiscard]] u64 frames_to_fill() const override { return 1000; }

    const PretendCard& card;
    std::unique_ptr<Simulation> cpu;
  };

  struct PretendEngine : TrainingEngine {
    PretendEngine(const PretendCard& on, std::unique_ptr<TrainingEngine> real)
        : card(on), cpu(std::move(real)) {}
    void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) override {
      card.before_work();
      cpu->add_gradient(batch, job, sums);
    }
    void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) override {
      card.before_work();
      cpu->score_moves(batch, job, scores);
    }
    void score_trials(const FrameBatch& batch, const TrialJob& job, std::span<u64> scores) override {
      card.before_work();
      cpu->score_trials(batch, job, scores);
    }

    const PretendCard& card;
    std::unique_ptr<TrainingEngine> cpu;
  };

  unsigned number_;
  std::shared_ptr<Backend> cpu_ = cpu::backends().front();
};

struct Bookkeeper : Listener {
  void worked(unsigned processor, double packets) override {
    const std::scoped_lock lock(mutex);
    shares.add(processor, packets);
  }
  void warn(const std::string& message) override {
    const std::scoped_lock lock(mutex);
    Listener::warn(message);
  }
  std::mutex mutex;
  WorkShares shares;
};

class Scheduling : public testing::Test {
 protected:
  Runtime machine(unsigned cards, BackendChoice choice = BackendChoice::automatic) {
    for (unsigned number = 0; number < cards; ++number)
      cards_.push_back(std::make_shared<PretendCard>(number));
    backends_.emplace(choice, [this] {
      ++surveys_;
      return cuda::Survey{{cards_.begin(), cards_.end()}, {}};
    });
    return {*backends_, books_};
  }
  Runtime started_machine(unsigned cards, BackendChoice choice = BackendChoice::automatic) {
    const Runtime runtime = machine(cards, choice);
    backends_->start_cards();
    return runtime;
  }
  Evaluation simulated_on(Runtime runtime, u64 frames) {
    return evaluate(scenario_, allocation_, {{}, {frames, {}}, true}, runtime);
  }

  /// The bounds of each unit's loss and delay, from eight short points with retries.
  std::map<u64, std::array<double, 4>> swept_on(Runtime runtime, const std::string& budget) {
    const TempFolder folder;
    const fs::path file = folder.write(
        "sweep.toml",
        "scenario = 'retries'\nmethods = ['aloha']\ngrid.slots = { from = 16, to = 23, step = 1 }\n" +
            budget);
    std::map<u64, std::array<double, 4>> bounds;
    with_threads(1, [&] {
      const SweepOutcome outcome =
          run_sweep({[&] { return read_sweep(read_toml(file)); }, file.parent_path() / "out", {}}, nullptr,
                    runtime)
              .value_or(SweepOutcome());
      for (const auto& [unit, result] : outcome.results) {
        const Estimate delay = there(result.figures.delay);
        bounds[unit] = {result.figures.packet_loss.low, result.figures.packet_loss.high, delay.low,
                        delay.high};
      }
    });
    EXPECT_EQ(bounds.size(), 8);
    return bounds;
  }

  Scenario scenario_ = scenario_with("medium");
  Allocation allocation_ = result_of("aloha", scenario_).allocation;
  std::vector<std::shared_ptr<PretendCard>> cards_;
  std::atomic<int> surveys_ = 0;
  Bookkeeper books_;
  std::optional<Backends> backends_;
};

TEST_F(Scheduling, SmallPiecesTogetherStartTheCardOnce) {
  const Runtime runtime = machine(1);
  const Tally expected = simulated_on(on_cpu(), 20'000).tally;
  EXPECT_EQ(simulated_on(runtime, 100).backend, "cpu");
  EXPECT_EQ(surveys_, 0);
  for (int piece = 0; piece < 100'000 && books_.shares.on_cards() == 0; ++piece)
    ASSERT_EQ(simulated_on(runtime, 20'000).tally, expected);
  EXPECT_GT(books_.shares.on_cards(), 0);
  EXPECT_EQ(surveys_, 1);
}

TEST_F(Scheduling, CoresAndCardsShareOneEvaluation) {
  const Runtime runtime = started_machine(2);
  const Evaluation expected = simulated_on(on_cpu(), 500'000);
  const auto all_worked = [&] { return std::ranges::min(std::span(books_.shares.packets).first(3)) > 0; };
  for (int turn = 0; turn < 100 && !all_worked(); ++turn) {
    const Evaluation shared = simulated_on(runtime, 500'000);
    ASSERT_EQ(shared.tally, expected.tally);
    for (u32 device = 0; device < scenario_.devices(); ++device)
      ASSERT_EQ(shared.device_success[device]->mean, expected.device_success[device]->mean);
  }
  EXPECT_TRUE(all_worked()) << books_.shares.text();
}

TEST_F(Scheduling, CoresAndCardsShareSteeredFramesAndRuns) {
  const Runtime runtime = started_machine(2);
  const Scenario floor = case_scenario("rare-floor-3");
  const Scenario retries = scenario_with("retries", {{"objective.maximize", "'age'"}});
  Plan steered_plan =
      make_steered_plan(floor, case_allocation("rare-floor-3", floor), Seed().stream(Role::scoring));
  steered_plan.proposal().score_unit = steered_plan.proposal().valued_unit = 0x1p-40;
  steered_plan.counts_devices = true;
  Plan run_plan = make_run_plan(retries, result_of("aloha", retries).allocation, Seed().stream(Role::scoring),
                                {2, {60, 50}, 9, 30});
  run_plan.counts_devices = true;
  for (const Plan& plan : {steered_plan, run_plan}) {
    const FrameRange range{0, 20'001};
    const Tally expected = cpu::backends().front()->prepare(plan)->tally(range);
    ASSERT_GT(expected.undelivered(), 0);
    SharedSimulation shared(plan, runtime);
    const auto all_worked = [&] { return std::ranges::min(std::span(shared.shares().packets).first(3)) > 0; };
    for (int turn = 0; turn < 1000 && !all_worked(); ++turn) ASSERT_EQ(shared.tally(range), expected);
    EXPECT_TRUE(all_worked()) << shared.shares().text();
  }
}

TEST_F(Scheduling, ACardThatNeverAnswersHoldsNothingBack) {
  const Runtime runtime = started_machine(1);
  std::promise<void> test_ended;
  std::atomic<bool> stuck = false;
  cards_[0]->before_work = [&stuck, ended = test_ended.get_future().share()] {
    stuck = true;
    ended.wait();
  };
  const Tally expected = simulated_on(on_cpu(), 200'000).tally;
  for (int turn = 0; turn < 1000 && !stuck; ++turn) EXPECT_EQ(simulated_on(runtime, 200'000).tally, expected);
  EXPECT_TRUE(stuck);
  EXPECT_EQ(books_.shares.on_cards(), 0);
  test_ended.set_value();
  backends_->settle();
}

TEST_F(Scheduling, TrainingLeavesACardThatProvesSlow) {
  const Runtime runtime = started_machine(1);
  backends_->cards().at(0)->speed = 100;
  int steps = 0;
  cards_[0]->before_work = [&] {
    ++steps;
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  };
  const Training training = with(&Training::batch, 10, with(&Training::train_frames, 5000));
  const Allocation trained =
      run_method(find_method("adagrad", ""), {scenario_, training, {}, runtime}).allocation;
  EXPECT_EQ(trained, result_of("adagrad", scenario_, training).allocation);
  EXPECT_THAT(steps, testing::AllOf(testing::Ge(2), testing::Le(10)));
}

TEST_F(Scheduling, ACardThatFailsMidwayLosesNothing) {
  const Runtime runtime = started_machine(2, BackendChoice::cuda);
  std::atomic<int> calls = 0;
  cards_[0]->before_work = [&] {
    if (++calls > 3) throw CardFailure("it fell off the bus");
  };
  const Training training = with(&Training::effort, 0.01);
  EXPECT_EQ(run_method(find_method("search", ""), {scenario_, training, {}, runtime}).allocation,
            result_of("search", scenario_, training).allocation);
  EXPECT_THAT(books_.warnings, testing::HasSubstr("fell off the bus"));
  EXPECT_EQ(backends_->cards().size(), 1);
  cards_[1]->before_work = cards_[0]->before_work;
  EXPECT_THAT([&] { simulated_on(runtime, 100); },
              testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("--backend auto")));
}

TEST_F(Scheduling, FramesOfAFailedCardAreSimulatedAgain) {
  const Runtime runtime = started_machine(1);
  cards_[0]->before_work = [] { throw CardFailure("it fell off the bus"); };
  const Tally expected = simulated_on(on_cpu(), 200'000).tally;
  for (int turn = 0; turn < 1000 && books_.warnings.empty(); ++turn)
    ASSERT_EQ(simulated_on(runtime, 200'000).tally, expected);
  EXPECT_THAT(books_.warnings, testing::HasSubstr("fell off the bus"));
  EXPECT_THAT(backends_->cards(), testing::IsEmpty());
}

TEST_F(Scheduling, OneThreadKeepsManyPointsWithRetriesOnACard) {
  const Runtime runtime = started_machine(1, BackendChoice::cuda);
  // Each range waits for four to have begun, which only points that run side by side can get past.
  std::atomic<int> began = 0;
  std::atomic<bool> met = true;
  cards_[0]->before_work = [&] {
    ++began;
    for (const Stopwatch watch; met && began < 4; std::this_thread::yield()) met = watch.seconds() < 60;
  };
  for (const char* budget : {"frames = 20000", "precision = 2e-3"})
    EXPECT_EQ(swept_on(runtime, budget), swept_on(on_cpu(), budget));
  EXPECT_TRUE(met);
  EXPECT_EQ(books_.shares.on_cards(), 1);
}

TEST_F(Scheduling, TheCoresFinishPointsThatACardKeepsOrDrops) {
  const Runtime runtime = started_machine(1);
  const auto expected = swept_on(on_cpu(), "frames = 20000");
  backends_->cards().at(0)->speed = 100;
  std::promise<void> sweep_ended;
  std::atomic<int> stuck = 0;
  cards_[0]->before_work = [&stuck, ended = sweep_ended.get_future().share()] {
    ++stuck;
    ended.wait();
  };
  EXPECT_EQ(swept_on(runtime, "frames = 20000"), expected);
  EXPECT_GT(stuck, 2);
  EXPECT_EQ(books_.shares.on_cards(), 0);
  sweep_ended.set_value();
  backends_->settle();

  cards_[0]->before_work = [] { throw CardFailure("it fell off the bus"); };
  EXPECT_EQ(swept_on(runtime, "frames = 20000"), expected);
  EXPECT_THAT(books_.warnings, testing::HasSubstr("fell off the bus"));
}

TEST_F(Scheduling, ACallThatStartsOneCardDoesNotWaitForTheOthers) {
  const Runtime runtime = machine(8);
  while (surveys_ == 0 && !backends_->is_starting_a_card()) simulated_on(runtime, 20'000);
  backends_->settle();
  EXPECT_EQ(backends_->cards().size(), 1);
  for (int piece = 0; piece < 100'000 && backends_->cards().size() < 3; ++piece)
    simulated_on(runtime, 20'000);
  EXPECT_GE(backends_->cards().size(), 3);
}

TEST_F(Scheduling, EachCardTrainsItsOwnMethodOfALargeComparison) {
  const Runtime runtime = started_machine(2, BackendChoice::cuda);
  const Scenario large = scenario_with("large", {{"activity.devices", "1000"}, {"activity.load", "20"}});
  ASSERT_FALSE(small_enough_to_run_concurrently(large));
  // Each card waits for the other to have begun, which only work that runs side by side can get past.
  std::array<std::atomic<bool>, 2> began{};
  std::atomic<bool> met = true;
  for (std::size_t card = 0; card < 2; ++card) {
    cards_[card]->before_work = [&, card] {
      began.at(card) = true;
      for (const Stopwatch watch; met && !began.at(1 - card); std::this_thread::yield())
        met = watch.seconds() < 60;
    };
  }
  CompareRequest request{{"adagrad", "adagrad-l1"}, "adagrad"};
  request.settings = {1, {100, {}}, with(&Training::train_frames, 200)};
  with_threads(2, [&] { run_job(large, request, runtime); });
  EXPECT_TRUE(met);
  EXPECT_EQ(books_.shares.on_cards(), 1);
}

}  // namespace
}  // namespace gfra::core
