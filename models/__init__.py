"""Physics in SI units: numbers and arrays in, numbers and arrays out.

Temperatures are in kelvin, and shaft speeds in rad/s. In the docstrings of the bearing models, R is a
contact's reduced radius, E′ = E/(1 − ν²) the reduced modulus of like bodies, u the mean of the two surface
speeds, η₀ the dynamic viscosity at ambient pressure, α the pressure-viscosity coefficient, and p_h Hertz's
peak pressure.

Numbers of equations and tables are those of these theses, which are all in Czech. Other authors and the
standards are named for their methods, and their own texts were not at hand.

- J. Chmelař (2019), Využití povrchových akustických vln pro monitorování mazací vrstvy mezi valivými elementy
  a dráhou ložiska. Doctoral thesis, Czech Technical University in Prague.
- M. Dudík (2018), Experimentální ověření statické axiální tuhosti ložiska s kosouhlým stykem. Bachelor's
  thesis, Czech Technical University in Prague.
- L. Smolík (2018), Simulation of vibrations and analysis of dynamics in turbochargers. Doctoral thesis,
  University of West Bohemia.
- P. Šperka (2011), In-situ study of surface topography changes in elastohydrodynamic contact. Doctoral
  thesis, Brno University of Technology.
- M. Vaculka (2016), Design of the computational methodology of roller bearing service-life. Master's thesis,
  Brno University of Technology.
"""
