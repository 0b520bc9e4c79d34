<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="The clock of Vilar et al. (2002)" substanceUnits="item" extentUnits="item">
    <annotation>
      <sbmlssa xmlns="urn:sbmlssa:annotation" version="1" systemSize="1" propensities="bind_A release_A bind_R release_R basal_A active_A basal_R active_R make_A make_R capture free_R lose_A lose_R lose_Ma lose_Mr"/>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Da" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="1" boundaryCondition="false"/>
      <species id="Dr" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="1" boundaryCondition="false"/>
      <species id="DaA" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="DrA" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="Ma" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="Mr" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="A" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="R" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
      <species id="C" compartment="cell" hasOnlySubstanceUnits="true" constant="false" initialAmount="0" boundaryCondition="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="alpha_A" value="50" constant="true"/>
      <parameter id="alpha_A_bound" value="500" constant="true"/>
      <parameter id="alpha_R" value="0.01" constant="true"/>
      <parameter id="alpha_R_bound" value="50" constant="true"/>
      <parameter id="beta_A" value="50" constant="true"/>
      <parameter id="beta_R" value="5" constant="true"/>
      <parameter id="delta_Ma" value="10" constant="true"/>
      <parameter id="delta_Mr" value="0.5" constant="true"/>
      <parameter id="delta_A" value="1" constant="true"/>
      <parameter id="delta_R" value="0.2" constant="true"/>
      <parameter id="gamma_A" value="1" constant="true"/>
      <parameter id="gamma_R" value="1" constant="true"/>
      <parameter id="gamma_C" value="2" constant="true"/>
      <parameter id="theta_A" value="50" constant="true"/>
      <parameter id="theta_R" value="100" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="bind_A" reversible="false">
        <listOfReactants>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="DaA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>gamma_A</ci><ci>Da</ci><ci>A</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="release_A" reversible="false">
        <listOfReactants>
          <speciesReference species="DaA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>theta_A</ci><ci>DaA</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_R" reversible="false">
        <listOfReactants>
          <speciesReference species="Dr" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="DrA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>gamma_R</ci><ci>Dr</ci><ci>A</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="release_R" reversible="false">
        <listOfReactants>
          <speciesReference species="DrA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Dr" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>theta_R</ci><ci>DrA</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="basal_A" reversible="false">
        <listOfReactants>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Da" stoichiometry="1" constant="true"/>
          <speciesReference species="Ma" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>alpha_A</ci><ci>Da</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="active_A" reversible="false">
        <listOfReactants>
          <speciesReference species="DaA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="DaA" stoichiometry="1" constant="true"/>
          <speciesReference species="Ma" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>alpha_A_bound</ci><ci>DaA</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="basal_R" reversible="false">
        <listOfReactants>
          <speciesReference species="Dr" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Dr" stoichiometry="1" constant="true"/>
          <speciesReference species="Mr" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>alpha_R</ci><ci>Dr</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="active_R" reversible="false">
        <listOfReactants>
          <speciesReference species="DrA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="DrA" stoichiometry="1" constant="true"/>
          <speciesReference species="Mr" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>alpha_R_bound</ci><ci>DrA</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="make_A" reversible="false">
        <listOfReactants>
          <speciesReference species="Ma" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Ma" stoichiometry="1" constant="true"/>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>beta_A</ci><ci>Ma</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="make_R" reversible="false">
        <listOfReactants>
          <speciesReference species="Mr" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Mr" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>beta_R</ci><ci>Mr</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="capture" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>gamma_C</ci><ci>A</ci><ci>R</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="free_R" reversible="false">
        <listOfReactants>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta_A</ci><ci>C</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_A" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta_A</ci><ci>A</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_R" reversible="false">
        <listOfReactants>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta_R</ci><ci>R</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_Ma" reversible="false">
        <listOfReactants>
          <speciesReference species="Ma" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta_Ma</ci><ci>Ma</ci></apply></math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_Mr" reversible="false">
        <listOfReactants>
          <speciesReference species="Mr" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>delta_Mr</ci><ci>Mr</ci></apply></math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
