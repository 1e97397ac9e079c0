// A growth model with what a perturbation solver can get wrong: a lead of two periods, a lag of
// two, a past and a future shock, correlated shocks, and a lag that has no first-order effect.
var c k a price spread;
varexo e u;
parameters alpha beta delta gamma rho;

alpha = 0.33; beta = 0.96; delta = 0.1; gamma = 3; rho = 0.7;

model;
c^(-gamma) = beta*c(+1)^(-gamma)*(alpha*exp(a(+1))*k^(alpha - 1) + 1 - delta);
k + c + 2*(c/c(-1) - 1)^2 = exp(a)*k(-1)^alpha + (1 - delta)*k(-1);
a = rho*a(-1) + 0.1*a(-2) + e + 0.5*u(-1);
price = beta^2*(c(+2)/c)^(-gamma)*exp(a(+1));
spread = exp(u(+1) + u)*c(+1)/k(-2);
end;

steady_state_model;
a = 0;
k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
c = k^alpha - delta*k;
price = beta^2;
spread = c/k;
end;

shocks;
var e; stderr 0.05;
var u; stderr 0.03;
corr e, u = 0.4;
end;

stoch_simul(order=3, irf=0, nomoments);
