// A doubly integrated trend, a price level, and a rule that looks eight quarters ahead.
// The calibration is illustrative.
var output potential drift gap prices pi pi4 rate;
varexo e_level e_drift e_gap e_pi e_rate;

model(linear);
  output = potential + gap;
  potential = potential(-1) + drift/4 + e_level;
  drift = drift(-1) + e_drift;
  gap = 0.7*gap(-1) + 0.1*gap(+2) - 0.15*(rate(-1) - pi) + e_gap;
  pi = 0.6*pi(-1) + 0.35*pi4(+4) + 0.2*gap(-1) + e_pi;
  prices = prices(-1) + pi/4;
  pi4 = prices - prices(-4);
  rate = 0.7*rate(-1) + 0.3*(1.2*pi4(+8) + 0.6*pi + 0.5*gap) + e_rate;
end;

shocks;
  var e_level; stderr 0.2;
  var e_drift; stderr 0.1;
  var e_gap; stderr 0.6;
  var e_pi; stderr 0.9;
  var e_rate; stderr 0.4;
end;

varobs output prices rate;
