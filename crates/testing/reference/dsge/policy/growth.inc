// A growth model with a lag and a lead of two periods, and two exogenous levels.
var c k y price;
varexo a;
@#ifdef announced
varexo_det g;
@#else
varexo g;
@#endif
parameters alpha beta delta gamma;
alpha = 0.33; beta = 0.96; delta = 0.1; gamma = 2;
model;
c^(-gamma) = beta*c(+1)^(-gamma)*(alpha*y(+1)/k + 1 - delta);
y = a*k(-1)^alpha*(k(-1)/k(-2))^0.1;
k = y - c - g + (1 - delta)*k(-1);
price = beta^2*(c(+2)/c)^(-gamma);
end;
initval; a = 1; g = 0.2; k = 3; y = 1.4; c = 0.9; price = 0.9; end;
steady;
