// Checks for our own mistakes, which are never a user's. They are on in a build with the tests, where the
// emulator also runs those in the kernels. In any other build, and on a card, they cost nothing.
#pragma once

#if defined(GFRA_CONTRACTS) && !defined(__CUDA_ARCH__)
#include <cstdio>
#include <cstdlib>

#define GFRA_CHECK(kind, condition)                                                                     \
  ((condition) ? void()                                                                                 \
               : (std::fprintf(stderr, "%s:%d: broken %s: %s\n", __FILE__, __LINE__, kind, #condition), \
                  std::abort()))
#else
#define GFRA_CHECK(kind, condition) static_cast<void>(sizeof(bool(condition)))
#endif

/// What a function needs of its caller.
#define GFRA_EXPECT(condition) GFRA_CHECK("precondition", condition)
/// What the code around it has made true.
#define GFRA_ASSERT(condition) GFRA_CHECK("assertion", condition)
