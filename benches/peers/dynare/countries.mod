// Sticky-price economies with capital, linked by a world bond and by technology that spreads to a
// neighbour. It has 13 variables for each country, and a steady state that must be searched for.
@#ifndef countries
@#define countries = 16
@#endif

var world_rate;
parameters beta delta habit elasticity premium spread;
beta = 0.99; delta = 0.025; habit = 0.6; elasticity = 6; premium = 0.01; spread = 0.03;

@#for j in 1:countries
var y@{j} c@{j} i@{j} k@{j} l@{j} w@{j} q@{j} b@{j} a@{j} r@{j} infl@{j} cost@{j} mu@{j};
varexo technology@{j} policy@{j};
parameters alpha@{j} stickiness@{j} adjustment@{j} effort@{j};
alpha@{j} = 0.28 + 0.1 * @{j} / @{countries};
stickiness@{j} = 40 + 20 * sin(@{j});
adjustment@{j} = 6 + 2 * cos(@{j});
effort@{j} = 2 + 0.5 * sin(2 * @{j});
@#endfor

model;
@#for j in 1:countries
@#define neighbour = mod(j, countries) + 1
  mu@{j} = 1 / (c@{j} - habit * c@{j}(-1));
  effort@{j} * l@{j} = mu@{j} * w@{j};
  y@{j} = a@{j} * k@{j}(-1)^alpha@{j} * l@{j}^(1 - alpha@{j});
  w@{j} * l@{j} = cost@{j} * (1 - alpha@{j}) * y@{j};
  q@{j} = beta * mu@{j}(+1) / mu@{j} * (cost@{j}(+1) * alpha@{j} * y@{j}(+1) / k@{j} + (1 - delta) * q@{j}(+1));
  q@{j} = 1 + adjustment@{j} * (i@{j} / k@{j}(-1) - delta);
  k@{j} = (1 - delta) * k@{j}(-1) + i@{j};
  stickiness@{j} * (infl@{j} - 1) * infl@{j} = 1 + elasticity * (cost@{j} - 1)
    + beta * mu@{j}(+1) / mu@{j} * stickiness@{j} * (infl@{j}(+1) - 1) * infl@{j}(+1) * y@{j}(+1) / y@{j};
  log(beta * r@{j}) = 0.7 * log(beta * r@{j}(-1)) + 0.3 * 1.5 * log(infl@{j}) + policy@{j};
  mu@{j} = beta * mu@{j}(+1) * r@{j} / infl@{j}(+1);
  mu@{j} = beta * mu@{j}(+1) * (world_rate - premium * b@{j});
  b@{j} = world_rate(-1) * b@{j}(-1) + y@{j} - c@{j} - i@{j};
  log(a@{j}) = 0.9 * log(a@{j}(-1)) + spread * log(a@{neighbour}(-1)) + technology@{j};
@#endfor
  0 =
@#for j in 1:countries
    + b@{j}
@#endfor
  ;
end;

initval;
  world_rate = 1.01;
@#for j in 1:countries
  y@{j} = 2.5; c@{j} = 2; i@{j} = 0.5; k@{j} = 20; l@{j} = 0.9; w@{j} = 1.5; q@{j} = 1;
  b@{j} = 0; a@{j} = 1; r@{j} = 1.01; infl@{j} = 1; cost@{j} = 0.83; mu@{j} = 1.2;
@#endfor
end;

shocks;
@#for j in 1:countries
  var technology@{j}; stderr 0.007;
  var policy@{j}; stderr 0.002;
@#endfor
end;

stoch_simul(order = 1, irf = 0, nomoments, nofunctions);
