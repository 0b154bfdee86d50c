// Choosing a card without disturbing the caller.
#pragma once

struct CUctx_st;

namespace gfra::core::cuda {

/// Makes a card current on this thread for as long as it lives. Every call into CUDA is made under one, since
/// a thread that has chosen no card would silently take memory on the first.
///
/// The thread may be a user's, on which PyTorch has chosen another card. So the guard puts back the driver's
/// context, which may be none. Putting back the runtime's device, which is 0 if none was chosen, would make a
/// context on that card.
class [[nodiscard]] CardGuard {
 public:
  explicit CardGuard(int ordinal);
  ~CardGuard();
  CardGuard(const CardGuard&) = delete;
  CardGuard& operator=(const CardGuard&) = delete;

 private:
  int ordinal_;
  CUctx_st* before_ = nullptr;
};

}  // namespace gfra::core::cuda
