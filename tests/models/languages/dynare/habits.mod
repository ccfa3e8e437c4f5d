/* The ways people write: MATLAB helpers, stocks dated at the start of the period,
   news shocks, and no (linear). The calibration is illustrative. */
close all; clc
half_life = 3;   % MATLAB variables, used below
annual_loss = 0.1

VAR k $K_t$, y ${y^{\ast}}$ (long_name='Output', unit='per cent'), invest, a, change, y_dev;
varexo e_news e_y e_i;
parameters delta rho share signs mean_y late target;
predetermined_variables k;

delta = 1 - (1 - annual_loss)^(1/4);
rho = 0.1;
rho = exp(log(.5)/half_life);  // the later value holds
share = max(0.1, min(normcdf(-0.5), sqrt(abs(-4d-1))));
signs = -2^2/8 + 2^-1*3 - 6/3/2 + (1 < 2)/10 - -1.e-1;
mean_y = 2;

model;
  # keep = 1 - delta;
  # shift_a = a - rho*a(-1);
  k(+1) = keep*k + delta*invest;
  y - mean_y - share*k - a - signs*shift_a - e_y;
  [name='Investment', source='illustrative']
  invest = late*invest(-1) + target*(y(1) - mean_y) /* inside an equation */ + e_i - 0.4*e_i(-1) + 0.3*e_y(+1);
  a = rho*a(-1) + e_news(-3);
  change = diff(y) + diff(diff(invest(-1)));
  y_dev = y - STEADY_STATE(y);
end;

late = 0.5;

steady_state_model;
  scratch = late/2;
  target = scratch + 0.05;
  k = 0; invest = 0; a = 0; change = 0; y_dev = 0;
  y = mean_y;
end;

shocks;
  var e_news = 0.3^2;
  var e_y; stderr 2*rho;
  var e_i; stderr 1/half_life;
end;

steady;
check;
disp('solved; 100% done')
