// Elementary functions that give the same bits on every machine, which the platform's do not.
// Each polynomial is a Chebyshev fit, good to about 1e-7 on its range.

GFRA_LANES Real polynomial(Real /*x*/, float constant) { return constant; }

/// Horner's rule, lowest degree first.
template <class... Higher>
GFRA_LANES Real polynomial(Real x, float constant, Higher... higher) {
  return fma(polynomial(x, higher...), x, constant);
}

/// Uniform from 1 to 2^31.
GFRA_LANES Real uniform(Word word) { return to_real((word >> 1) | 1U); }

/// -ln(u), where u = x / 2^bits and x is from 1 to 2^bits.
GFRA_LANES Real minus_log(Real x, u32 bits) {
  constexpr u32 kRootHalf = 0x3f3504f3;
  // u = (1 + m) * 2^-octaves, with 1 + m between sqrt(1/2) and sqrt(2).
  const Word shifted = bits_of(x) - kRootHalf;
  const Real octaves = to_real(bits - (shifted >> 23));
  const Real m = from_bits((shifted & 0x7fffffU) + kRootHalf) - 1.0F;
  const Real fraction = m * polynomial(m, -1.0F, 0.499999881F, -0.333341837F, 0.250021547F, -0.199569777F,
                                       0.165606961F, -0.149490952F, 0.143773302F, -0.0874394551F);
  return fma(octaves, 0.693147182F, fraction);
}

GFRA_LANES Real exponential(Word word) { return minus_log(uniform(word), 31); }

struct Complex {
  Real re;
  Real im;
};

/// A uniform point on the unit circle: 31 bits give an angle on the right half, the last mirrors it.
GFRA_LANES Complex phasor(Word word) {
  const Real x = fma(to_real(word & 0x7fffffffU), 0x1p-30F, -1.0F);
  const Real xx = x * x;
  const Real cosine = polynomial(xx, 0.99999994F, -1.23369825F, 0.253650695F, -0.0208105706F, 8.5816253e-4F);
  const Real sine =
      polynomial(xx, 1.57079637F, -0.645963788F, 0.0796899199F, -4.67415061e-3F, 1.51675122e-4F);
  return {from_bits(bits_of(cosine) ^ (word & 0x80000000U)), x * sine};
}

/// A standard normal, by Box and Muller's method.
GFRA_LANES Real normal(Word radius, Word angle) {
  return sqrt(exponential(radius) * 2.0F) * phasor(angle).re;
}

/// 2^x, for x within 120 of zero.
GFRA_LANES Real power_of_two(Real x) {
  const Word whole = nearest(x);
  const Real fraction = polynomial(x - to_real(whole), 1.00000012F, 0.693147182F, 0.240221068F, 0.0555032715F,
                                   9.67603736e-3F, 1.34004327e-3F);
  return from_bits(bits_of(fraction) + (whole << 23));
}

/// The chance that a standard normal is above z, with all its digits down to 1e-33.
GFRA_LANES Real normal_tail(Real z) {
  const Real size = min(max(z, 0.0F - z), 12.0F);
  const Real t = 1.0F / fma(size, 0.25F, 1.0F);
  const Real tail = power_of_two(size * size * -0.721347520F) * t *
                    polynomial(t, 0.099815464F, 0.0982429992F, 0.105500461F, 0.0267545007F, 0.214836529F,
                               -0.222880916F, 0.309611997F, -0.158690591F, 0.0268094849F);
  return select(z < 0.0F, 1.0F - tail, tail);
}

/// 1 / (1 + e^-x). It saturates at 2^-30, so that long products stay clear of subnormals.
GFRA_LANES Real sigmoid(Real x) {
  return 1.0F / (power_of_two(max(min(x * -1.44269502F, 30.0F), -30.0F)) + 1.0F);
}
