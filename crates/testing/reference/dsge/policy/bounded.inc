// A New Keynesian model whose rate is missing in the data while it is at its floor.
var x infl rate wish d u;
varexo ed eu er;
parameters slope persistence;
slope = 0.05; persistence = 0.8;
model;
x = x(+1) - (rate - infl(+1)) + d;
infl = 0.99*infl(+1) + slope*x + u;
wish = 0.6*rate(-1) + 0.4*(1.5*infl + 0.25*x) + er;
[name='policy', relax='floor'] rate = wish;
[name='policy', bind='floor'] rate = -0.6;
d = persistence*d(-1) + ed;
u = 0.4*u(-1) + eu;
end;
occbin_constraints; name 'floor'; bind wish <= -0.6; relax wish > -0.6; end;
shocks; var ed; stderr 0.3; var eu; stderr 0.1; var er; stderr 0.1; end;
estimated_params; slope, 0.05; end;
