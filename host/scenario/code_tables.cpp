// Fits the pieces of CodeView to a code's curve. Between two samples of a table that view's function is a
// straight line, so pieces end at the samples, and are otherwise halved until they are close enough.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "host/scenario/code.hpp"

namespace gfra::core {
namespace {

struct CurvePiece {
  double end;
  std::array<double, 3> coefficients;

  [[nodiscard]] double at(double x) const {
    return coefficients[0] + (x - end) * (coefficients[1] + (x - end) * coefficients[2]);
  }
};

double log_inverse_threshold(const Code& code, double x) {
  return std::max<double>(-std::log2(code.sinr_for(std::exp(-x))), CodeView::kNever);
}

/// Through Chebyshev's three points, none of which is at an end, where the function may jump.
CurvePiece quadratic_between(const Code& code, double start, double end) {
  const double middle = (start + end) / 2;
  const double reach = (end - middle) * std::sqrt(0.75);
  const double left = log_inverse_threshold(code, middle - reach);
  const double centre = log_inverse_threshold(code, middle);
  const double right = log_inverse_threshold(code, middle + reach);
  const double slope = (right - left) / (2 * reach);
  const double bend = (right - 2 * centre + left) / (2 * reach * reach);
  const double half = end - middle;
  return {end, {centre + half * (slope + half * bend), slope + 2 * half * bend, bend}};
}

bool is_close_enough(const Code& code, const CurvePiece& piece, double start) {
  constexpr double kRateTolerance = 1e-4;
  constexpr double kFloatResolution = 1e-6;
  return std::ranges::all_of(std::array{0.002, 0.25, 0.75, 0.998}, [&](double along) {
    const double x = std::lerp(start, piece.end, along);
    return std::abs(piece.at(x) - log_inverse_threshold(code, x)) < kFloatResolution ||
           std::abs(std::log(code.error_rate(std::exp2(-piece.at(x)))) + x) < kRateTolerance * (1 + x);
  });
}

void add_pieces(const Code& code, float start, float end, std::vector<CurvePiece>& pieces) {
  const CurvePiece piece = quadratic_between(code, start, end);
  if (end < start * 1.001F || is_close_enough(code, piece, start)) return pieces.push_back(piece);
  const float middle = std::sqrt(start * end);
  add_pieces(code, start, middle, pieces);
  add_pieces(code, middle, end, pieces);
}

std::vector<CurvePiece> pieces_of_curve(const Code& code) {
  std::vector<CurvePiece> pieces;
  float start = CodeView::kLeast;
  for (const CurveSample& sample : code.samples()) {
    const auto end = static_cast<float>(std::min<double>(-std::log(sample.error_rate), CodeView::kMost));
    if (end > start) add_pieces(code, std::exchange(start, end), end, pieces);
  }
  if (start < CodeView::kMost) add_pieces(code, start, CodeView::kMost, pieces);
  return pieces;
}

}  // namespace

CodeTables fit_thresholds(const Code& code) {
  const std::vector<CurvePiece> pieces = pieces_of_curve(code);
  CodeTables tables;
  for (const CurvePiece& piece : pieces) {
    for (const double word : {piece.end, piece.coefficients[0], piece.coefficients[1], piece.coefficients[2]})
      tables.pieces.push_back(std::bit_cast<u32>(static_cast<float>(word)));
  }
  // Cells about as fine as the pieces that most draws fall in, so that few lookups go on to a second piece.
  constexpr u32 kMantissaBits = 23;
  const auto usual = std::ranges::count_if(
      pieces, [](const CurvePiece& piece) { return piece.end > 0.25 && piece.end < 4; });
  tables.cell_shift =
      kMantissaBits - std::clamp(static_cast<u32>(std::bit_width(static_cast<u32>(usual))), 3U, 11U) + 2;
  for (u32 bits = std::bit_cast<u32>(CodeView::kLeast); bits <= std::bit_cast<u32>(CodeView::kMost);
       bits += 1U << tables.cell_shift) {
    const auto first =
        std::ranges::lower_bound(pieces, double{std::bit_cast<float>(bits)}, {}, &CurvePiece::end);
    tables.first_pieces.push_back(static_cast<u32>(first - pieces.begin()) * CodeView::kPieceWords);
  }
  return tables;
}

}  // namespace gfra::core
