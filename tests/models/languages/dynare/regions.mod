// Three regions written once, with the macro processor. The calibration is illustrative.
@#define regions = ["north", "south", "west"]
@#define weights = [0.5, 0.3, 0.2]
@#define smoothing = true
@#define rule = "forecast"
@#define window = 1:4
@#define decay(k) = 0.5^k
@#ifndef ahead
  @#define ahead = 2 * (1 + 1)
@#endif

var rate inflation annual;
varexo e_rate;
parameters slope $\kappa$ (long_name='Slope; 100% illustrative // not a comment');
slope = 0.1;

@#for r in regions
var gap_@{r} ${x^{@{r}}}$ (long_name='Output gap, @{r}'), pi_@{r};
varexo e_gap_@{r}, e_pi_@{r};
@#endfor

model(linear);
@#for r in regions
  @#include "blocks/region.inc"
@#endfor
  inflation = 0
@#for j in 1:length(regions)
    + @{weights[j]}*pi_@{regions[j]}
@#endfor
  ;
  annual = (
@#for k in window
    + inflation(@{1 - k})
@#endfor
  )/@{length(window)};
@#if rule == "current"
  rate = 1.5*inflation + e_rate;
@#elseif rule == "forecast" && smoothing
  rate = 0.6*rate(-1) + 0.4*(1.8*annual(+@{ahead}) + 0.5*gap_north) + e_rate;
@#else
  @#error "unknown rule"
@#endif
end;

shocks;
  var e_rate; stderr 0.25;
@#for (r, size) in [("north", 1), ("south", 2), ("west", 3)]
  var e_gap_@{r}; stderr @{decay(size)};
  var e_pi_@{r} = @{size/7};
@#endfor
end;
