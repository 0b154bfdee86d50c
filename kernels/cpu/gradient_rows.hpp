// A gradient that many threads add to. One shared copy keeps memory, and the work of merging, from
// growing with the threads; the sums are integers, so who gets a lock first changes nothing.
#pragma once

#include <array>
#include <atomic>
#include <thread>

#include "kernels/model/portable.hpp"

namespace gfra::core::cpu {

class GradientRows {
 public:
  /// A device's row, locked while this lives.
  class Row {
   public:
    Row(GradientRows& rows, u32 device)
        : sums(rows.sums_ + std::size_t{device} * rows.columns_), lock_(rows.locks_[device % kStripes]) {
      while (lock_.test_and_set(std::memory_order_acquire)) std::this_thread::yield();
    }
    ~Row() { lock_.clear(std::memory_order_release); }
    Row(const Row&) = delete;
    Row& operator=(const Row&) = delete;

    i64* const sums;

   private:
    std::atomic_flag& lock_;
  };

  void aim_at(i64* sums, u32 columns) {
    sums_ = sums;
    columns_ = columns;
  }
  void operator()(u32 device, u32 column, i64 term) { Row(*this, device).sums[column] += term; }

 private:
  static constexpr u32 kStripes = 4096;

  i64* sums_ = nullptr;
  u32 columns_ = 0;
  std::array<std::atomic_flag, kStripes> locks_{};
};

}  // namespace gfra::core::cpu
