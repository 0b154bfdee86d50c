#include "host/scenario/curves/curve_columns.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
#include "host/formats/heading.hpp"

namespace gfra::core {
namespace {

enum class Quantity : std::uint8_t {
  sinr,
  energy_per_bit,
  block_error_rate,
  bit_errors,
  errors,
  trials,
  other
};

/// As the packet error rate, and not as in "time per block".
bool names_per(std::string_view name, const Heading& heading) {
  const auto per = std::ranges::find(heading.words, "per");
  if (per == heading.words.end() || per + 1 == heading.words.end()) return heading.has({"per"});
  return (per == heading.words.begin() || contains(name, "PER")) &&
         !Heading(per[1]).has(
             {"bit", "sec", "second", "error", "block", "frame", "packet", "symbol", "user", "point", "run"});
}

/// If `loosely`, a name that is run together with other letters counts too.
Quantity quantity_of(std::string_view path, bool loosely = false) {
  using enum Quantity;
  const std::string_view name = last_part_of(path);
  const Heading heading(name);
  const auto says = [&](Heading::Phrases phrases) {
    return heading.has(phrases) || (loosely && heading.hints_at(phrases));
  };
  const bool is_rate = says({"bler", "blockerrorrate", "frameerrorrate", "packeterrorrate", "worderrorrate",
                             "codeworderrorrate", "blockerrorprob", "blockerrorprobability"}) ||
                       heading.has({"fer", "wer", "cer", "plr"}) || names_per(name, heading) ||
                       column_key(name) == "errorrate";
  const bool is_per_bit = says({"ebn0", "ebno", "snrperbit"}) || (loosely && heading.hints_at({"ebn"}));
  const bool is_level = is_per_bit || says({"snr", "sinr", "esn0", "esno"});
  // "SNR for BLER" is in decibels, and "BLER by SNR" is not.
  if (is_level && (!is_rate || heading.in_decibels())) return is_per_bit ? energy_per_bit : sinr;
  if (heading.has({"std", "stdev", "stderr", "target", "ok", "correct", "success"})) return other;
  if (is_rate) return block_error_rate;
  if (heading.has({"ber", "bit", "be"}))
    return heading.has({"ber", "be", "error", "err"}) ? bit_errors : other;
  if (heading.has({"rate", "symbol", "per", "max", "min", "size", "length"})) return other;
  if (heading.has({"error", "err", "nerr", "fe", "failure", "failed", "lost"})) return errors;
  return heading.has({"trial", "frame", "block", "packet", "codeword", "fra", "sent", "total", "run"})
             ? trials
             : other;
}

class ColumnFinder {
 public:
  ColumnFinder(const Row& names, const std::string& place)
      : names_(names), place_(place), listed_(printable(fmt::format("{}", fmt::join(names, ", ")), 200)) {}

  CurveColumns find(const std::string& chosen) {
    find_rates(chosen);
    if (const std::string& name = names_[found_.rate];
        contains(name, "%") || Heading(name).has({"percent", "pct"}))
      refuse("{}: {} is in per cent; divide it by 100, and take that out of its heading", place_,
             shown(name));
    if (const std::string name = lower_case(names_[found_.rate]);
        contains(name, "1e-") || contains(name, "10^"))
      refuse("{}: {} seems to be scaled; give the rates themselves, and take the factor out of the heading",
             place_, shown(names_[found_.rate]));
    find_levels();
    for (const std::size_t index : {found_.sinr, found_.rate}) {
      if (quantity_of(names_[index]) != quantity_of(names_[index], true) &&
          (index == found_.sinr || chosen.empty()))
        found_.warnings.push_back(
            fmt::format("{}: {} is taken for the {}; if it is not, head the right column so", place_,
                        shown(names_[index]), index == found_.sinr ? "SINR" : "block error rate"));
    }
    return found_;
  }

 private:
  using Indices = std::vector<std::size_t>;

  [[nodiscard]] Indices all_that(const auto& test) const {
    Indices found;
    for (std::size_t index = 0; index < names_.size(); ++index) {
      if (test(names_[index])) found.push_back(index);
    }
    return found;
  }

  /// By whole words, if any are.
  [[nodiscard]] Indices all_of(std::initializer_list<Quantity> wanted) const {
    const auto by = [&](bool loosely) {
      return all_that([&](const std::string& name) {
        return std::ranges::count(wanted, quantity_of(name, loosely)) != 0;
      });
    };
    return by(false).empty() ? by(true) : by(false);
  }

  void find_rates(const std::string& chosen) {
    Indices rates = all_that([&](const std::string& name) { return column_key(name) == column_key(chosen); });
    if (rates.empty())
      rates = all_that(
          [&](const std::string& name) { return column_key(last_part_of(name)) == column_key(chosen); });
    if (rates.empty() && !chosen.empty())
      rates =
          all_that([&](const std::string& name) { return column_key(name) == column_key(chosen + ".bler"); });
    if (rates.empty() && !chosen.empty())
      refuse("{}: has no column {}; {}", place_, shown(chosen), suggestion(chosen, names_));
    if (chosen.empty()) rates = all_of({Quantity::block_error_rate});
    if (rates.empty() && !all_of({Quantity::trials}).empty()) rates = all_of({Quantity::errors});
    if (rates.empty() && !all_of({Quantity::bit_errors}).empty())
      refuse(
          "{}: gives a bit error rate (BER) and no block error rate, and one does not follow from the other; "
          "save the BLER, FER or PER too",
          place_);
    if (rates.size() != 1)
      refuse(
          "{}: {} of {} is headed as a block error rate (BLER, FER or PER), or as counts of errors and "
          "trials; choose "
          "one with {{file = \"...\", column = \"...\"}}",
          place_, rates.empty() ? "none" : "more than one", listed_);
    found_.rate = rates[0];
    if (const Indices trials = all_of({Quantity::trials});
        quantity_of(names_[found_.rate]) == Quantity::errors && !trials.empty())
      found_.trials = own_among(trials, "counts of trials");
  }

  void find_levels() {
    Indices levels = all_of({Quantity::sinr, Quantity::energy_per_bit});
    if (levels.empty())
      refuse("{}: none of {} is headed SINR, SNR, Es/N0 or Eb/N0; add such a column, in dB", place_, listed_);
    const std::size_t first = levels[0];
    const Indices alike = most_like_the_rates(levels);
    // A name that singles out one of several levels outweighs its place.
    levels = comes_in_pairs() && alike.size() == levels.size() ? Indices{found_.rate - 1} : alike;
    const auto prefer = [&](const auto& test) {
      if (std::ranges::any_of(levels, test)) std::erase_if(levels, std::not_fn(test));
    };
    const auto is_linear = [&](std::size_t index) {
      return Heading(names_[index]).has({"lin", "linear", "snrlin", "sinrlin", "snrlinear", "ww", "ratio"}) &&
             !Heading(names_[index]).has({"noiseratio"});
    };
    prefer(std::not_fn(is_linear));
    if (is_linear(levels[0]))
      refuse("{}: {} is on a linear scale; give it in dB", place_, shown(names_[levels[0]]));
    prefer([&](std::size_t index) { return quantity_of(names_[index], true) == Quantity::sinr; });
    prefer([&](std::size_t index) { return Heading(names_[index]).in_decibels(); });
    found_.sinr = own_among(levels, "SINRs");
    const Quantity own = quantity_of(names_[found_.sinr], true);
    found_.per_bit =
        (own == Quantity::other ? quantity_of(names_[first], true) : own) == Quantity::energy_per_bit;
  }

  /// Whether every other column is a level or an `x`, each followed by its own curve's rates.
  [[nodiscard]] bool comes_in_pairs() const {
    for (std::size_t index = 0; index < names_.size(); ++index) {
      const bool is_level = quantity_of(names_[index]) <= Quantity::energy_per_bit ||
                            (index % 2 == 0 && Heading(names_[index]).has({"x"}));
      if (is_level != (index % 2 == 0)) return false;
    }
    return found_.rate % 2 == 1 && names_.size() % 2 == 0;
  }

  /// Those whose names share the most words with the rates', as `snr_qpsk` does with `bler_qpsk`.
  [[nodiscard]] Indices most_like_the_rates(Indices columns) const {
    const Heading own(names_[found_.rate]);
    const auto shared = [&](std::size_t index) {
      Row words = Heading(names_[index]).words;
      return std::ranges::count_if(own.words, [&](const std::string& word) {
        const auto same = std::ranges::find(words, word);
        if (same != words.end()) same->clear();
        return same != words.end();
      });
    };
    const auto most = shared(std::ranges::max(columns, {}, shared));
    std::erase_if(columns, [&](std::size_t index) { return shared(index) < most; });
    return columns;
  }

  /// Where the names do not tell, each curve's columns are taken to be in the same order, and that is said.
  std::size_t own_among(Indices columns, const char* what) {
    columns = most_like_the_rates(std::move(columns));
    if (columns.size() == 1) return columns[0];
    const Indices curves = all_of({quantity_of(names_[found_.rate], true)});
    const auto place = static_cast<std::size_t>(std::ranges::find(curves, found_.rate) - curves.begin());
    const std::size_t own = columns[curves.size() == columns.size() && place < curves.size() ? place : 0];
    found_.warnings.push_back(
        fmt::format("{}: has several {}, and {} is taken to go with {}; if it does not, name the two alike",
                    place_, what, shown(names_[own]), shown(names_[found_.rate])));
    return own;
  }

  const Row& names_;
  const std::string& place_;
  std::string listed_;
  CurveColumns found_;
};

}  // namespace

bool heads_a_curve(const Row& names) {
  return names.size() > 1 && std::ranges::any_of(names, [](const std::string& name) {
           return quantity_of(name, true) <= Quantity::energy_per_bit;
         });
}

bool heads_error_rates(const Row& names) {
  return std::ranges::any_of(names, [](const std::string& name) {
    return quantity_of(name) == Quantity::block_error_rate || Heading(name).has({"ber"});
  });
}

CurveColumns find_curve_columns(const Row& names, const std::string& chosen, const std::string& place) {
  constexpr std::size_t kMostColumns = 2000;
  if (names.size() > kMostColumns)
    refuse("{}: has over {} columns; check that it is an error curve", place, kMostColumns);
  return ColumnFinder(names, place).find(chosen);
}

}  // namespace gfra::core
