// The sizes that gfra accepts. docs/files.md lists them; keep the two together.
#pragma once

#include <cstdint>

namespace gfra::core::limits {

inline constexpr std::uint64_t kDevices = 10'000'000;
inline constexpr std::uint64_t kSlots = 8192;
inline constexpr std::uint64_t kAntennas = 64;
inline constexpr std::uint64_t kCapacity = 1024;  ///< Of the collision receiver.
inline constexpr std::uint64_t kAttempts = 1'000'000;
inline constexpr std::uint64_t kDeadline = 1'000'000;
inline constexpr std::uint64_t kPoissonSenders =
    5'000'000;  ///< Buffers, for the frames that a packet may last.
inline constexpr double kLeastRetryProbability = 1e-6;
inline constexpr std::uint32_t kListedDelays = 4096;         ///< In a distribution of delays.
inline constexpr std::uint64_t kCoefficients = 100'000'000;  ///< Devices times antennas.
inline constexpr std::uint64_t kDenseEntries = 50'000'000;   ///< Devices times slots, where A is dense.
inline constexpr std::uint64_t kFrames = 1'000'000'000'000'000;
inline constexpr std::uint64_t kListedFrames = 100'000'000;
inline constexpr std::uint64_t kLoggedFrames = 1'000'000'000;
inline constexpr std::uint64_t kListedPackets = 500'000'000;  ///< Also rows of logs, and members of events.
inline constexpr std::uint64_t kBatch = 1'000'000;
inline constexpr std::uint64_t kDraws = 100'000;
inline constexpr std::uint64_t kGridPoints = 100'000;
inline constexpr std::uint64_t kSweepUnits = 2'000'000;  ///< Points times methods times draws.
inline constexpr std::uint64_t kThreads = 4096;
inline constexpr std::uint64_t kFileBytes = 1ULL << 30;  ///< Of a file that is read whole.
inline constexpr std::uint64_t kLogLineBytes = 1ULL << 20;
/// Of JSON that cannot be read a part at a time.
inline constexpr std::uint64_t kLogRecordBytes = 64ULL << 20;
inline constexpr unsigned kNesting = 32;

/// Signals are squared in single precision, which these keep from overflowing.
inline constexpr double kMeanSnr = 1e14;
inline constexpr double kLeastThreshold = 1e-6;
inline constexpr double kMostThreshold = 1e9;
inline constexpr double kPowerErrorDb = 12;
inline constexpr double kLeastOffsetDb = -200;
inline constexpr std::uint64_t kOffsetLevels = 64;
inline constexpr double kPoissonMean = 1e6;

/// What single precision lets an MMSE receiver resolve: see kernels/model/receiver/mmse.inl. The first bounds
/// the threshold times the share of a packet that is in its own covariance. The second bounds the SNR, over
/// the threshold, of channels that may be exactly parallel.
inline constexpr double kMmseThreshold = 1e3;
inline constexpr double kMmseGivenSnr = 1e11;

}  // namespace gfra::core::limits
