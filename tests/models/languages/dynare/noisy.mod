// Correlated shocks, a lagged shock and measurement errors. The calibration is illustrative.
var gap pi rate neutral;
varexo e_gap e_pi e_rate e_neutral;
parameters target noise;
target = 2;
noise = 0.3;

model(linear);
  gap = 0.7*gap(-1) + 0.1*gap(+1) - 0.2*(rate - pi(+1) - neutral) + e_gap;
  pi = 0.5*pi(-1) + 0.4*pi(+1) + 0.1*target + 0.15*gap + e_pi - 0.3*e_pi(-1);
  rate = 0.6*rate(-1) + 0.4*(neutral + target + 1.7*(pi(+2) - target) + 0.5*gap) + e_rate;
  neutral = 0.9*neutral(-1) + 0.1*1.5 + e_neutral;
end;

shocks;
  corr e_pi, e_gap = -0.4;
  var e_gap; stderr 0.6;
  var e_pi = 0.64;
  var e_rate; stderr 0.3;
  var e_neutral; stderr 0.2;
  var e_gap, e_neutral = 0.05;
  var gap; stderr noise;
  var pi = 0.04;
end;

varobs gap pi rate;
