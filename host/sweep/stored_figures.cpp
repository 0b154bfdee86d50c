#include "host/sweep/stored_figures.hpp"

#include <cmath>

namespace gfra {

void to_json(nlohmann::json& stored, const Estimate& estimate) {
  stored = {{"mean", estimate.mean}, {"low", estimate.low}, {"high", estimate.high}};
}

void from_json(const nlohmann::json& stored, Estimate& estimate) {
  const auto end = [&](const char* key, double if_null) {
    return stored.at(key).is_null() ? if_null : stored.at(key).get<double>();
  };
  estimate = {end("mean", NAN), end("low", -HUGE_VAL), end("high", HUGE_VAL)};
}

}  // namespace gfra

namespace gfra::core {

namespace {

/// Calls `visit(key, member)` for each figure that every result has had since 1.1.0.
void for_each_stored_figure(auto& figures, const auto& visit) {
  visit("throughput", figures.throughput);
  visit("normalized_throughput", figures.normalized_throughput);
  visit("average_power", figures.average_power);
  visit("packet_loss", figures.packet_loss);
  visit("load_per_slot", figures.load_per_slot);
  visit("slot_throughput", figures.slot_throughput);
  visit("has_power", figures.has_power);
}

}  // namespace

void to_json(nlohmann::json& stored, const Figures& figures) {
  stored = {{"out_of_range", figures.out_of_range},
            {"sampling", figures.sampling},
            {"equivalent_frames", figures.equivalent_frames}};
  for_each_stored_figure(figures, [&](const char* key, const auto& value) { stored[key] = value; });
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (const std::optional<Estimate>& estimate = figures.*figure.estimate) stored[figure.key] = *estimate;
  }
  if (figures.has_retries())
    stored.update({{"delay_distribution", figures.delay_distribution}, {"unsettled", figures.unsettled}});
  if (figures.unseen_outage) stored["unseen_outage"] = *figures.unseen_outage;
  if (figures.congested) stored["congested"] = *figures.congested;
}

void from_json(const nlohmann::json& stored, Figures& figures) {
  for_each_stored_figure(figures, [&](const char* key, auto& value) { stored.at(key).get_to(value); });
  for (const OptionalFigure& figure : kOptionalFigures) {
    if (stored.contains(figure.key)) figures.*figure.estimate = stored.at(figure.key).get<Estimate>();
  }
  figures.out_of_range = stored.value("out_of_range", 0.0);
  figures.sampling = stored.value("sampling", 0) == 0 ? Sampling::plain : Sampling::importance;
  figures.equivalent_frames = stored.value("equivalent_frames", 0.0);
  if (stored.contains("unseen_outage")) figures.unseen_outage = stored.at("unseen_outage").get<double>();
  figures.delay_distribution = stored.value("delay_distribution", std::vector<Estimate>());
  figures.unsettled = stored.value("unsettled", Unsettled::nothing);
  // The congested state has none of its own, which also keeps a damaged file from nesting without end.
  if (stored.contains("congested") && !stored.at("congested").contains("congested"))
    figures.congested = std::make_shared<const Figures>(stored.at("congested").get<Figures>());
}

}  // namespace gfra::core
