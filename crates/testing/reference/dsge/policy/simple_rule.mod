var x infl rate d u;
varexo ed eu er;
parameters bet kap sig phi phix rho;
bet = 0.99; kap = 0.1; sig = 1; phi = 1.5; phix = 0.125; rho = 0.7;
model;
x = x(+1) - sig*(rate - infl(+1)) + d;
infl = bet*infl(+1) + kap*x + u;
rate = rho*rate(-1) + (1-rho)*(phi*infl + phix*x) + er;
d = 0.8*d(-1) + ed;
u = 0.5*u(-1) + eu;
end;
shocks; var ed; stderr 0.3; var eu; stderr 0.2; var er; stderr 0.1; end;
optim_weights; infl 1; x 0.25; rate 0.5; end;
osr_params phi phix;
// Dynare's default optimiser stops short of the minimum.
osr(nograph, opt_algo=8);
